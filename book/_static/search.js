// A search result quotes what the page shows, and so no folded code.
addEventListener("DOMContentLoaded", () => {
  if (typeof Search === "undefined") return;
  const toText = Search.htmlToText;
  Search.htmlToText = (html, anchor) => {
    const page = new DOMParser().parseFromString(html, "text/html");
    page.querySelectorAll("details.hide :is(summary, .cell_input)").forEach((x) => x.remove());
    return toText(page.documentElement.outerHTML, anchor);
  };
});
