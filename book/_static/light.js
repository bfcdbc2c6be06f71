// Figures are drawn on white, so the book keeps to its light theme. Every Jupyter Book on one site
// shares the stored setting, so that is overruled here and left as it is for the others.
(() => {
  const root = document.documentElement;
  const light = () => {
    if (root.dataset.theme === "dark") root.dataset.theme = "light";
  };
  new MutationObserver(light).observe(root, { attributeFilter: ["data-theme"] });
  light();
})();
