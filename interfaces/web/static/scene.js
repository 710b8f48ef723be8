// A Plotly 3D figure of points and level planes, on a plain canvas. It is for a browser without a graphics card,
// as on a remote desktop, where WebGL is missing or takes about a second for each frame.
const AXES = ["x", "y", "z"];
const START = { turn: 0.42, tilt: 0.2, zoom: 1 };
const STEP = 0.1, ZOOM = 1.25, REACH = 8, MARGIN = { x: 62, y: 48 };
const INK = "#1c2733", GRID = "#dbe1e8";
const KEYS = {
  ArrowLeft: { turn: STEP }, ArrowRight: { turn: -STEP }, ArrowUp: { tilt: -STEP }, ArrowDown: { tilt: STEP },
  "+": { zoom: ZOOM }, "-": { zoom: 1 / ZOOM },
};

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const element = (name, properties) => Object.assign(document.createElement(name), properties);
// A figure's texts are escaped for Plotly.
const plain = (text) => new DOMParser().parseFromString(text, "text/html").body.textContent;
const rounded = (value) => String(Number(value.toPrecision(4)));

function axisOf(name, data, scene) {
  const values = data.flatMap((trace) => trace[name]), { title, tickvals, ticktext } = scene[`${name}axis`];
  const least = values.reduce((a, b) => Math.min(a, b)), most = values.reduce((a, b) => Math.max(a, b));
  const room = (most - least || 1) * (name === "z" ? 0.04 : 0.01), low = least - room, high = most + room;
  const ticks = tickvals?.map((value, at) => [value, plain(ticktext[at])]) ?? roundTicks(low, high, name === "y");
  return { low, high, ticks, title: plain(title.text), length: scene.aspectratio[name] };
}

function roundTicks(low, high, whole) {
  const rough = Math.max((high - low) / 7, whole ? 1 : 0), power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough), first = Math.ceil(low / step);
  const values = Array.from({ length: Math.floor(high / step) - first + 1 }, (_, at) => (first + at) * step);
  return values.map((value) => [value, rounded(value)]);
}

// Gives the function from a point of the data to its place on the canvas, such that the whole box fits at zoom 1.
function projection(axes, { turn, tilt, zoom }, width, height) {
  const [cos, sin, level, slope] = [Math.cos(turn), Math.sin(turn), Math.cos(tilt), Math.sin(tilt)];
  const [x, y, z] = axes.map((axis) => axis.length);
  const wide = x * Math.abs(cos) + y * Math.abs(sin), deep = x * Math.abs(sin) + y * Math.abs(cos);
  const tall = (height - 2 * MARGIN.y) / (z * level + deep * slope);
  const across = zoom * Math.min((width - 2 * MARGIN.x) / wide, 1.3 * tall), up = zoom * Math.min(tall, (2 * across) / zoom);
  const centred = (value, { low, high, length }) => ((value - low) / (high - low) - 0.5) * length;
  return (...point) => {
    const a = centred(point[0], axes[0]), b = centred(point[1], axes[1]), c = centred(point[2], axes[2]);
    return [width / 2 + across * (a * cos + b * sin), height / 2 - up * (c * level + (b * cos - a * sin) * slope)];
  };
}

function trace(pen, corners) {
  pen.beginPath();
  for (const corner of corners) pen.lineTo(...corner);
}

// The grid is on the floor and the two far walls. The ticks are along the floor's near edges, and the leftmost upright.
function drawBox(pen, [x, y, z], project, turn) {
  const [nearX, farX] = Math.sin(turn) > 0 ? [x.high, x.low] : [x.low, x.high];
  const [nearY, farY] = Math.cos(turn) > 0 ? [y.low, y.high] : [y.high, y.low];
  const line = (...points) => (trace(pen, points.map((point) => project(...point))), pen.stroke());
  const levels = (axis) => [axis.low, axis.high, ...axis.ticks.map(([value]) => value)];
  Object.assign(pen, { strokeStyle: GRID, fillStyle: INK, textAlign: "center", textBaseline: "middle" });
  for (const at of levels(x)) line([at, nearY, z.low], [at, farY, z.low], [at, farY, z.high]);
  for (const at of levels(y)) line([nearX, at, z.low], [farX, at, z.low], [farX, at, z.high]);
  for (const at of levels(z)) line([nearX, farY, at], [farX, farY, at], [farX, nearY, at]);
  const [left] = [[nearX, farY], [farX, nearY]].sort((a, b) => project(...a, 0)[0] - project(...b, 0)[0]);
  const written = [], foot = project(nearX, nearY, z.low)[1];
  drawTicks(pen, z, (at) => project(...left, at), written);
  drawTicks(pen, x, (at) => project(at, nearY, z.low), written, foot);
  drawTicks(pen, y, (at) => project(nearX, at, z.low), written, foot);
}

// A tick that would touch one already `written` is left out. The floor's titles go below its lowest corner, at `foot`.
function drawTicks(pen, axis, place, written, foot = null) {
  const upright = foot === null;
  for (const [value, text] of axis.ticks) {
    const [x, y] = place(value), half = pen.measureText(text).width / 2;
    const spot = upright ? { x: x - half - 6, y, half } : { x, y: y + 13, half };
    if (written.some((other) => Math.abs(other.x - spot.x) < other.half + half + 6 && Math.abs(other.y - spot.y) < 14)) continue;
    written.push(spot);
    pen.fillText(text, spot.x, spot.y);
  }
  const [x, y] = place((axis.low + axis.high) / 2);
  pen.save();
  pen.translate(...(upright ? [x - 52, y] : [x, foot + 34]));
  pen.rotate(upright ? -Math.PI / 2 : 0);
  pen.fillText(axis.title, 0, 0);
  pen.restore();
}

// The view is from above, so each plane is drawn over the points below it.
function drawData(pen, clouds, planes, project) {
  let floor = -Infinity;
  for (const plane of [...planes, null]) {
    const ceiling = plane ? plane.z[0] : Infinity;
    for (const { z, places, marker } of clouds) {
      Object.assign(pen, { fillStyle: marker.color, globalAlpha: marker.opacity });
      places.forEach(([x, y], at) => {
        if (z[at] < floor || z[at] >= ceiling) return;
        if (marker.symbol !== "diamond") return pen.fillRect(x - 2, y - 2, 4, 4);
        trace(pen, [[x - 4.5, y], [x, y - 4.5], [x + 4.5, y], [x, y + 4.5]]);
        pen.fill();
      });
    }
    if (!plane) return;
    trace(pen, [0, 1, 3, 2, 0].map((at) => project(plane.x[at], plane.y[at], ceiling)));
    Object.assign(pen, { fillStyle: plane.color, strokeStyle: plane.color, globalAlpha: plane.opacity });
    pen.fill();
    pen.globalAlpha = 0.7;
    pen.stroke();
    floor = ceiling;
  }
}

function nearest(clouds, { offsetX, offsetY }) {
  let found = null, least = REACH;
  for (const { places, customdata, z } of clouds) {
    places.forEach(([x, y], at) => {
      const distance = Math.hypot(x - offsetX, y - offsetY);
      if (distance <= least) [found, least] = [{ x, y, customdata: customdata[at], value: z[at] }, distance];
    });
  }
  return found;
}

function legendEntry({ name, marker, color }) {
  const entry = element("span", { textContent: plain(name) }), mark = element("i", { className: marker?.symbol ?? "plane" });
  mark.style.background = marker?.color ?? color;
  entry.prepend(mark);
  return entry;
}

// `open` gets the point that is clicked.
export function drawScene(place, { data, layout: { scene } }, open) {
  const axes = AXES.map((name) => axisOf(name, data, scene));
  const clouds = data.filter(({ type }) => type === "scatter3d");
  const planes = data.filter(({ type }) => type === "mesh3d").sort((a, b) => a.z[0] - b.z[0]);
  const canvas = element("canvas", { tabIndex: 0, role: "img", ariaLabel: `${place.ariaLabel} The arrow keys turn it.` });
  const bar = element("div", { className: "key" }), tip = element("div", { className: "tip", hidden: true });
  let view = START, drag = null, frame;

  function paint() {
    const { clientWidth: width, clientHeight: height } = canvas, project = projection(axes, view, width, height);
    Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    // This option keeps the canvas away from the emulated graphics card.
    const pen = canvas.getContext("2d", { willReadFrequently: true });
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.font = `13px ${getComputedStyle(place).fontFamily}`;
    for (const cloud of clouds) cloud.places = cloud.x.map((x, at) => project(x, cloud.y[at], cloud.z[at]));
    drawBox(pen, axes, project, view.turn);
    drawData(pen, clouds, planes, project);
  }

  function move({ turn = 0, tilt = 0, zoom = 1 }, from = view) {
    view = { turn: from.turn + turn, tilt: clamp(from.tilt + tilt, 0, 1.4), zoom: clamp(from.zoom * zoom, 0.5, 8) };
    tip.hidden = true;
    cancelAnimationFrame(frame);
    frame = requestAnimationFrame(paint);
  }

  function hover(point) {
    tip.hidden = !point;
    canvas.style.cursor = point ? "pointer" : "";
    if (!point) return;
    tip.textContent = `${point.customdata}: ${rounded(point.value)}`;
    tip.style.left = `${Math.min(point.x + 10, canvas.clientWidth - tip.offsetWidth)}px`;
    tip.style.top = `${canvas.offsetTop + point.y + 10}px`;
  }

  canvas.onkeydown = (event) => {
    if (!KEYS[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    move(KEYS[event.key]);
  };
  canvas.onpointerdown = ({ pointerId, x, y }) => {
    canvas.setPointerCapture(pointerId);
    drag = { x, y, view };
  };
  canvas.onpointermove = (event) => {
    if (!drag) return hover(nearest(clouds, event));
    const right = event.x - drag.x, down = event.y - drag.y;
    if ((drag.moved ||= Math.hypot(right, down) > 3)) move({ turn: -right / 200, tilt: down / 200 }, drag.view);
  };
  canvas.onpointerup = (event) => {
    const point = drag && !drag.moved && event.button === 0 && nearest(clouds, event);
    drag = null;
    if (point) open(point);
  };
  canvas.onpointercancel = canvas.onpointerleave = () => ((drag = null), hover(null));

  const actions = { "Zoom in": () => move(KEYS["+"]), "Zoom out": () => move(KEYS["-"]), Reset: () => move({}, START) };
  const buttons = element("div");
  buttons.append(...Object.entries(actions).map(([textContent, onclick]) => element("button", { className: "quiet", textContent, onclick })));
  bar.append(...data.map(legendEntry), buttons);
  place.role = "group";
  place.classList.add("scene");
  place.append(bar, canvas, tip);
  // It is called at once, and paints the first view.
  new ResizeObserver(paint).observe(canvas);
}
