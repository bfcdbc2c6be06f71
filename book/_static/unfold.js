// A link to a folded check opens it. A fold that only hides the code of a cell stays shut.
(() => {
  function unfold() {
    const label = document.getElementById(decodeURIComponent(location.hash.slice(1)));
    const fold = label?.closest(".cell.tag_hide-cell")?.querySelector("details");
    if (fold) fold.open = true;
  }
  addEventListener("DOMContentLoaded", unfold);
  addEventListener("hashchange", unfold);
})();
