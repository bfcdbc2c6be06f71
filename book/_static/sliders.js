// Bring each figure of oprisk_lib.notebook.sliders to life. Its formulas are in figure.model.
addEventListener("DOMContentLoaded", () => {
  const HEIGHT = 230, LEFT = 36, RIGHT = 30, TOP = 8, BOTTOM = 38; // pixels

  function number(x) {
    if (x && Math.abs(x) < 1e-6) return "nearly 0";
    return x.toLocaleString("en", { maximumSignificantDigits: x < 1 ? 2 : 3 }).replace("-", "−");
  }

  function duration(years) {
    const [per, unit] = years >= 1 ? [1, "year"] : years >= 1 / 12 ? [12, "month"] : [365, "day"];
    const count = number(years * per);
    return `${count} ${unit}${count === "1" ? "" : "s"}`;
  }

  function sentence(words, values, mark = (text) => text) {
    return words(values, duration).map((x) => (typeof x === "number" ? mark(number(x)) : x)).join("");
  }

  // The x axis: its named ticks, its title, and each value's share of the way along it, and back.
  function across({ horizons, lags }) {
    if (lags) {
      const named = [-lags, -lags / 2, 0, lags / 2, lags].map((t) => [number(t), t]);
      const share = (t) => (t / lags + 1) / 2, value = (u) => lags * (2 * u - 1);
      return { named, title: "lag in years", points: 800, share, value };
    }
    const named = Object.entries(horizons), [short, long] = [named[0][1], named.at(-1)[1]];
    const share = (T) => Math.log(T / short) / Math.log(long / short);
    const value = (u) => short * (long / short) ** u;
    return { named, title: "window over which losses are added up", points: 120, share, value };
  }

  function chart(model, values, width) {
    const { named, title, points, share, value } = across(model);
    const long = value(1), x = (T) => LEFT + (width - LEFT - RIGHT) * share(T);
    const at = (T) => model.curves({ ...values, [model.window]: T });
    const windows = Array.from({ length: points + 1 }, (_, i) => value(i / points));
    const rows = windows.map(at);

    // The axis stretches by a round factor where a curve would leave it.
    const needed = Math.max(1, Math.max(...rows.flat()) / model.ticks.at(-1) - 1e-9);
    const decade = 10 ** Math.floor(Math.log10(needed));
    const stretch = decade * [1, 2, 5, 10].find((step) => step * decade >= needed);
    const ticks = model.ticks.map((v) => v * stretch), [low, high] = [ticks[0], ticks.at(-1)];
    const y = (v) => TOP + ((HEIGHT - TOP - BOTTOM) * (high - v)) / (high - low);

    const axes = [
      ...ticks.map((v) => `<path d="M${LEFT},${y(v)}H${x(long)}" stroke="#e3e6ea"/>
        <text x="${LEFT - 8}" y="${y(v) + 4}" text-anchor="end">${number(v)}</text>`),
      ...named.map(([name, T]) => `<path d="M${x(T)},${y(low)}v5" stroke="#555"/>
        <text x="${x(T)}" y="${y(low) + 18}">${name}</text>`),
      `<text x="${(LEFT + x(long)) / 2}" y="${HEIGHT - 3}">${title}</text>`,
    ];
    const colors = Object.values(model.colors);
    const line = (i) => windows.map((T, j) => [x(T), y(rows[j][i])]).join(" ");
    const curves = colors.map((color, i) => `<polyline points="${line(i)}" fill="none" stroke="${color}" stroke-width="2.2"/>`);
    if (model.lags) {
      const area = `<polygon points="${LEFT},${y(0)} ${line(colors.length - 1)} ${x(long)},${y(0)}"
        fill="${colors.at(-1)}" opacity="0.4"/>`;
      return [...axes, area, ...curves].join("");
    }
    const dots = colors.map((color, i) => `<circle cx="${x(1)}" cy="${y(at(1)[i])}" r="4" fill="${color}"/>`);
    return [...axes, ...curves, ...dots].join("");
  }

  for (const figure of document.querySelectorAll("figure.sliders")) {
    const { model } = figure;
    const key = Object.entries(model.colors).map(
      ([name, color]) => `<span><i style="background: ${color}"></i>${name}</span>`,
    );
    const stops = model.sliders.map((x) => [...new Set([x.start, ...x.stops])].sort((a, b) => a - b));
    // Without autocomplete="off", Back would restore the sliders and tell no one.
    const controls = model.sliders.map(
      (x, i) => `<label><b>${x.label}</b><input type="range" name="${x.name}" aria-label="${x.label}"
        autocomplete="off" max="${stops[i].length - 1}" value="${stops[i].indexOf(x.start)}"><span></span></label>`,
    );
    figure.insertAdjacentHTML(
      "afterbegin",
      `<div class="live"><div class="key"><b>${model.title}</b>${key.join("")}</div>
      <svg height="${HEIGHT}" text-anchor="middle" role="img" aria-label="${model.title}"></svg>
      <output></output><div class="controls">${controls.join("")}</div></div>`,
    );
    const svg = figure.querySelector("svg"), inputs = [...figure.querySelectorAll("input")];

    function draw() {
      const values = Object.fromEntries(inputs.map((x, i) => [x.name, stops[i][x.value]]));
      inputs.forEach((input, i) => {
        input.nextSibling.textContent = input.ariaValueText = sentence(model.labels[i], values);
      });
      figure.querySelector("output").innerHTML = sentence(model.words, values, (x) => `<b>${x}</b>`);
      svg.innerHTML = chart(model, values, svg.clientWidth);
    }
    figure.addEventListener("input", draw);
    new ResizeObserver(draw).observe(svg);
    draw();
  }
});
