"use strict";

// Zooming changes the plot's view box and redraws the time axis. The shapes stay as they are.
function makeZoomable(picture) {
  const plot = picture.querySelector(".plot");
  const axis = picture.querySelector(".axis");
  const { width: columns, height } = plot.viewBox.baseVal;
  const [left, pixels] = [plot.x.baseVal.value, plot.width.baseVal.value];
  const [firstS, lastS] = [Number(axis.dataset.start), Number(axis.dataset.end)];
  const outlines = [...plot.querySelectorAll(".events")].map((path) => [path, path.dataset.room]);
  const narrowest = 200 / columns;
  let start = 0;
  let share = 1;

  function drawAxis(startS, lengthS) {
    const units = [[1e-9, "ns"], [1e-6, "µs"], [1e-3, "ms"]];
    const [scale, unit] = units.find(([size]) => startS + lengthS < size * 1e3) ?? [1, "s"];
    const [from, length] = [startS / scale, lengthS / scale];
    const decade = 10 ** Math.floor(Math.log10(length / 10));
    const step = decade * ([1, 2, 5].find((factor) => length / (factor * decade) <= 10) ?? 10);
    const decimals = Math.max(0, Math.ceil(-Math.log10(step) - 1e-9));
    let marks = `<text x="${pixels / 2}" y="${height + 38}">time (${unit})</text>`;
    for (let count = Math.ceil(from / step); count * step <= from + length; count += 1) {
      const x = ((count * step - from) / length) * pixels;
      marks += `<path d="M${x} 0v${height + 5}" stroke="#ddd"/>`;
      marks += `<text x="${x}" y="${height + 19}">${(count * step).toFixed(decimals)}</text>`;
    }
    axis.innerHTML = marks;
  }

  function show(newStart, newShare) {
    share = newShare;
    start = Math.min(Math.max(newStart, 0), 1 - share);
    plot.setAttribute("viewBox", `${start * columns} 0 ${share * columns} ${height}`);
    for (const [path, room] of outlines) {
      path.setAttribute("stroke-width", Math.min(1, room / share));
    }
    drawAxis(firstS + start * (lastS - firstS), share * (lastS - firstS));
  }

  // `anchor` is the share of the width that stays in place.
  function zoom(factor, anchor) {
    const newShare = Math.min(Math.max(share * factor, narrowest), 1);
    show(start + anchor * (share - newShare), newShare);
  }

  function across(event) {
    const point = new DOMPoint(event.clientX, event.clientY);
    return (point.matrixTransform(picture.getScreenCTM().inverse()).x - left) / pixels;
  }

  let held = null;
  picture.addEventListener("wheel", (event) => {
    if (event.ctrlKey || event.metaKey) {
      event.preventDefault();
      zoom(event.deltaY > 0 ? 1.25 : 0.8, across(event));
    }
  });
  picture.addEventListener("dblclick", (event) => zoom(event.shiftKey ? 3 : 1 / 3, across(event)));
  picture.addEventListener("pointerdown", (event) => (held = start + across(event) * share));
  addEventListener("pointerup", () => (held = null));
  addEventListener("pointermove", (event) => {
    if (held !== null) show(held - across(event) * share, share);
  });
  document.getElementById("zoom-in").onclick = () => zoom(0.5, 0.5);
  document.getElementById("zoom-out").onclick = () => zoom(2, 0.5);
  document.getElementById("zoom-all").onclick = () => show(0, 1);
}

// A map holds the lower triangle with its diagonal, row by row, in thousandths of its scale.
function drawMap(canvas, { labels, group, maps }) {
  const { values, scale } = maps[canvas.dataset.map];
  const size = canvas.width;
  const at = (i, j) => (i < j ? at(j, i) : values[(i * (i + 1)) / 2 + j] / 1000);
  const image = new ImageData(size, size);
  for (let cell = 0; cell < size * size; cell += 1) {
    const value = at(Math.floor(cell / size), cell % size);
    const full = value < 0 ? [213, 94, 0] : [0, 114, 178];
    image.data.set([...full.map((part) => 255 + (part - 255) * Math.abs(value)), 255], 4 * cell);
  }
  canvas.getContext("2d").putImageData(image, 0, 0);
  canvas.addEventListener("pointermove", (event) => {
    const index = (offset) => Math.min(size - 1, Math.floor((offset / canvas.clientWidth) * size));
    const [i, j] = [event.offsetY, event.offsetX].map((offset) => index(Math.max(0, offset)));
    const [u, v] = [labels[i * group], labels[j * group]];
    const pair = group > 1 ? `the groups from nodes ${u} and ${v}` : `nodes ${u} and ${v}`;
    const value = (at(i, j) * scale).toPrecision(3);
    document.getElementById("pointed").textContent = `${canvas.dataset.map}, ${pair}: ${value}`;
  });
}

makeZoomable(document.querySelector("#timeline > svg"));
for (const canvas of document.querySelectorAll("canvas")) {
  drawMap(canvas, JSON.parse(document.getElementById("map-data").textContent));
}
