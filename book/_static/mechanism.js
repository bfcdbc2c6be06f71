// Bring chapter 4's picture of shared shocks to life. Its simulated record is in the figure, as JSON.
addEventListener("DOMContentLoaded", () => {
  const LANE = 104, CURVE = 68, TOP = 14, EDGE = 10, SQUARE = 190, AXIS = 22; // pixels
  const SHARED = "#c77c00", OWN = "#777e87", WINDOW = "#d1492e";
  const HEIGHT = 2 * LANE + TOP + 20;

  function timeline(story, view, x) {
    const top = Math.max(...story.categories.flatMap((category) => category.rate));
    const [left, right] = [x(story.opens), x(story.opens + view.length)];
    const bottom = TOP + 2 * LANE - 6;
    const lanes = story.categories.map(({ name, color, rate, own, losses }, i) => {
      const floor = TOP + i * LANE + CURVE + 12;
      const points = rate.map((v, j) => [x((story.years * j) / (rate.length - 1)), floor - (CURVE * v) / top]);
      return `<polyline points="${points.join(" ")}" fill="none" stroke="${color}" stroke-width="1.7"/>
        <path class="losses" d="${losses.map((t) => `M${x(t)},${floor + 5}v11`).join("")}" stroke="${color}" stroke-width="0.8"/>
        <path d="${own.map((t) => `M${x(t) - 4},${floor - CURVE - 10}h8l-4,7z`).join("")}" fill="${OWN}"/>
        <text class="name" x="${EDGE}" y="${floor - CURVE + 10}" fill="${color}">${name}</text>`;
    });
    const years = Array.from({ length: story.years + 1 }, (_, year) => year).map(
      (year) => `<text x="${x(year)}" y="${HEIGHT - 6}" text-anchor="middle">${year || ""}</text>`,
    );
    return `<rect x="${left}" y="0" width="${right - left}" height="${bottom}" fill="${WINDOW}" opacity="0.1"/>
      <path d="${story.shared.map((t) => `M${x(t)},${TOP}V${bottom}`).join("")}" stroke="${SHARED}" stroke-width="1"/>
      ${lanes.join("")}${years.join("")}<text x="${EDGE}" y="${HEIGHT - 6}">year</text>
      <path d="M${right},0V${bottom}" stroke="${WINDOW}" stroke-width="2"/>
      <circle class="handle" cx="${right}" cy="${TOP + LANE - 4}" r="8" fill="white" stroke="${WINDOW}" stroke-width="2.5"/>`;
  }

  function scatter(story, view) {
    const top = 1.04 * Math.max(...view.dots.flat());
    const dot = ([first, second], style) =>
      `<circle cx="${AXIS + (SQUARE * first) / top}" cy="${4 + SQUARE * (1 - second / top)}" ${style}/>`;
    const [across, up] = story.categories.map((category) => `${category.name} in ${view.name}`);
    return `<path d="M${AXIS},4v${SQUARE}h${SQUARE}" fill="none" stroke="#999"/>
      <g class="dots" opacity="0.45">${view.dots.map((x) => dot(x, 'r="2"')).join("")}</g>
      ${dot(view.dots[0], `r="5" fill="${WINDOW}" stroke="white"`)}
      <text x="${AXIS + SQUARE / 2}" y="${SQUARE + 22}" text-anchor="middle">${across}</text>
      <text transform="translate(12,${SQUARE / 2}) rotate(-90)" text-anchor="middle">${up}</text>`;
  }

  for (const figure of document.querySelectorAll("figure.mechanism")) {
    const story = JSON.parse(figure.querySelector("script").textContent);
    const start = story.views.findIndex((view) => view.name === "a month");
    figure.insertAdjacentHTML(
      "afterbegin",
      `<div class="live"><div class="views">
      <svg class="timeline" height="${HEIGHT}" role="img" aria-label="Two loss rates over time, and the window"></svg>
      <svg class="scatter" width="${AXIS + SQUARE + 8}" height="${SQUARE + 28}" role="img"
        aria-label="The two totals of each window, against each other"></svg></div>
      <label><b>Window</b><input type="range" aria-label="Window" autocomplete="off"
        max="${story.views.length - 1}" value="${start}"></label>
      <output></output></div>`,
    );
    const [line, square] = figure.querySelectorAll("svg");
    const input = figure.querySelector("input");
    const x = (t) => EDGE + ((line.clientWidth - 2 * EDGE) * t) / story.years;

    function draw() {
      const view = story.views[input.value];
      line.innerHTML = timeline(story, view, x);
      square.innerHTML = scatter(story, view);
      input.ariaValueText = view.name;
      figure.querySelector("output").innerHTML = `Totals of <b>${view.name}</b> have correlation
        <b>${view.corr.toFixed(2)}</b>. The red dot is the shaded window. Drag its edge, or the slider.`;
    }

    function drag(event) {
      if (!event.buttons) return;
      const at = event.clientX - line.getBoundingClientRect().left;
      const gaps = story.views.map((view) => Math.abs(x(story.opens + view.length) - at));
      input.value = gaps.indexOf(Math.min(...gaps));
      draw();
    }
    line.addEventListener("pointerdown", (event) => line.setPointerCapture(event.pointerId));
    line.addEventListener("pointermove", drag);
    input.addEventListener("input", draw);
    new ResizeObserver(draw).observe(line);
    draw();
  }
});
