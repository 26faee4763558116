// Runs once plotly has drawn the map. `page.py` writes the data that it reads.
const map = document.getElementById("map");
const stored = id => JSON.parse(document.getElementById(id).textContent);
const {names, mostNames, clearlyFarther, unit, hasScale, origin, layers} = stored("scene");

// After each zoom, show as many names as fit without covering each other or a chosen site.
const pen = document.createElement("canvas").getContext("2d");
pen.font = "12px sans-serif";
function name() {
  const {xaxis, yaxis} = map._fullLayout, shown = [];
  const seen = names
    .map(([x, y, plain]) => ({x, y, plain, u: xaxis.l2p(x), v: yaxis.l2p(y)}))
    .filter(({u, v}) => u > 0 && v > 0 && u < xaxis._length && v < yaxis._length);
  const taken = seen.map(({u, v}) => [u, v, 5, 5]);
  for (const {x, y, plain, u, v} of seen.length > 4 * mostNames ? [] : seen.slice(0, mostNames)) {
    const text = plain.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
    const w = pen.measureText(plain).width / 2 + 3, h = 9;
    for (const [i, j] of [[1, -1], [1, 1], [-1, -1], [-1, 1], [1, 0], [-1, 0], [0, -1], [0, 1]]) {
      const a = u + i * (w + 5), b = v + j * (h + 5);
      const covers = ([c, d, e, f]) => Math.abs(a - c) < w + e - 1 && Math.abs(b - d) < h + f - 1;
      if (a < w || a + w > xaxis._length || taken.some(covers)) continue;
      const away = (c, d) => Math.hypot(Math.max(Math.abs(a - c) - w, 0), Math.max(Math.abs(b - d) - h, 0));
      if (seen.filter(hub => away(hub.u, hub.v) < clearlyFarther * away(u, v)).length > 1) continue;
      taken.push([a, b, w, h]);
      shown.push({x, y, text, xshift: a - u, yshift: v - b, showarrow: false, borderpad: 0,
        xanchor: "center", yanchor: "middle", bgcolor: "#ffffffb0",
        font: {family: "sans-serif", size: 12, color: "#1a1a1a"}});
      break;
    }
  }
  if (shown.length || map.layout.annotations?.length) Plotly.relayout(map, {annotations: shown});
}
map.on("plotly_relayout", change => "annotations" in change || name());
name();

// After each zoom, give the scale bar a round length.
function scale() {
  const axis = map._fullLayout.xaxis;
  const width = Math.abs(axis.range[1] - axis.range[0]), bar = document.getElementById("scale");
  const power = 10 ** Math.floor(Math.log10(width / 5));
  const span = power * [5, 2, 1].find(step => step == 1 || step * power <= width / 5);
  const [value, name] = unit == "km" && span < 1 ? [1000 * span, "m"] : [span, unit || ""];
  bar.textContent = `${value.toLocaleString("en", {maximumSignificantDigits: 1})} ${name}`;
  bar.style.width = `${span / width * axis._length}px`;
  bar.hidden = false;
}
if (hasScale) {
  map.on("plotly_afterplot", scale);
  scale();
}

// Layers too large for SVG are painted on a canvas, and shown as an image inside an empty trace.
// That trace gives them their place in the order, and their entry in the legend.
for (const layer of layers) {
  const text = atob(layer.xy), bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  layer.xy = new Float32Array(bytes.buffer);
}
const isShown = layer => map._fullData[layer.trace].visible === true;

function eachPixel({xy}, visit) {
  const {xaxis, yaxis} = map._fullLayout;
  const u = xaxis.l2p(origin[0]), v = yaxis.l2p(origin[1]);
  for (let at = 0; at < xy.length / 2; at++)
    visit(u + xy[2 * at] * xaxis._m, v + xy[2 * at + 1] * yaxis._m, at);
}

function paintLines(brush, layer) {
  let [a, b, count] = [NaN, NaN, 0];
  Object.assign(brush, {strokeStyle: layer.colours[0], lineWidth: layer.size});
  eachPixel(layer, (u, v) => {
    if (!isNaN(a + u)) {
      brush.moveTo(a, b);
      brush.lineTo(u, v);
      if (++count % 50 == 0) brush.stroke(), brush.beginPath();  // long paths are slow
    }
    [a, b] = [u, v];
  });
  brush.stroke();
}

// The more points are in view, the smaller they are, so that they never hide the links.
function paintPoints(brush, layer, width, height) {
  let count = 0;
  eachPixel(layer, (u, v) => count += u > 0 && v > 0 && u < width && v < height);
  const {colours, colour} = layer, size = Math.min(Math.sqrt(0.04 * width * height / count), 6);
  eachPixel(layer, (u, v, at) => {
    brush.fillStyle = colours[colour ? colour[at] : 0];
    brush.fillRect(u - size / 2, v - size / 2, size, size);
  });
}

function paint() {
  const {xaxis, yaxis} = map._fullLayout, [width, height] = [xaxis._length, yaxis._length];
  for (const layer of layers.filter(layer => layer.size && isShown(layer))) {
    const group = map.querySelector(`.scatterlayer .trace${map._fullData[layer.trace].uid}`);
    const view = [xaxis.range, yaxis.range, width, height].join();
    if (layer.view != view) {
      const canvas = document.createElement("canvas");
      [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
      const brush = canvas.getContext("2d", {willReadFrequently: true});
      brush.scale(devicePixelRatio, devicePixelRatio);
      (layer.isLines ? paintLines : paintPoints)(brush, layer, width, height);
      layer.image ??= document.createElementNS("http://www.w3.org/2000/svg", "image");
      for (const [key, value] of Object.entries({width, height, href: canvas.toDataURL()}))
        layer.image.setAttribute(key, value);
      layer.view = view;
    }
    group.append(layer.image);
  }
}
map.on("plotly_afterplot", paint);
paint();

// Those layers answer to hover too. Their texts are many, and so are read only when needed.
let texts;
map.addEventListener("mousemove", event => {
  const {xaxis, yaxis} = map._fullLayout, box = map.getBoundingClientRect();
  const [x, y] = [event.clientX - box.x, event.clientY - box.y], tip = document.getElementById("tip");
  let [least, found] = [10, null];
  for (const layer of layers.filter(layer => !layer.isLines && isShown(layer)))
    eachPixel(layer, (u, v, at) => {
      const away = Math.max(Math.abs(u + xaxis._offset - x), Math.abs(v + yaxis._offset - y));
      if (away < least) [least, found] = [away, [layer.trace, at]];
    });
  tip.hidden = !found || event.buttons > 0 || map.querySelector(".hovertext") != null;
  if (tip.hidden) return;
  texts ??= stored("texts");
  tip.textContent = texts[found[0]][found[1]];
  Object.assign(tip.style, {left: `${x + 12}px`, top: `${y + 12}px`});
});
