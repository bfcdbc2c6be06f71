// Shrink an equation or a table that is wider than the page. If it still does not fit, say that
// it scrolls: an equation cut off in silence looks complete, and is wrong.
(() => {
  const BOXES = "div.math > mjx-container, .results, .pst-scrollable-table-container, table, pre";
  const NOTE = '<div class="scroll-note">Scroll sideways for the rest →</div>';
  const block = (box) => box.closest("div.math, div.highlight") ?? box;
  const scrolls = (box) => getComputedStyle(box).overflowX !== "visible";

  // All boxes take each step together, so that the page is laid out once a step.
  function fit(...parts) {
    const all = (query) => [...new Set(parts.flatMap((x) => [...x.querySelectorAll(query)]))];
    let wide = all(`.bd-article :is(${BOXES})`).filter(scrolls);
    all(".scroll-note").forEach((note) => note.remove());
    for (let percent = 100; percent >= 65; percent -= 5) {
      wide.forEach((box) => block(box).style.setProperty("--shrink", percent / 100));
      wide = wide.filter((box) => box.scrollWidth > box.clientWidth + 1);
    }
    for (const box of wide) {
      block(box).insertAdjacentHTML("beforebegin", NOTE);
      box.tabIndex = 0;
    }
  }

  let width = innerWidth; // a phone also fires resize when its address bar slides away
  addEventListener("resize", () => {
    if (width !== innerWidth) fit(document);
    width = innerWidth;
  });
  const opened = []; // folds that open together are fitted together
  addEventListener("toggle", (event) => {
    if (opened.push(event.target) === 1) setTimeout(() => fit(...opened.splice(0)));
  }, true);
  window.fitted = new Promise((done) => addEventListener("load", done))
    .then(() => window.MathJax?.startup?.promise)
    .then(() => fit(document));
})();
