// Draws one plot as SVG. Points arrive as shares of the axes; plot.py does all the rest.

const UNIT = 8000, GAP = -32768, EASE_MS = 140, UNSEEN_PIXELS = 0.2, GREY = "#8A8F98";
const PRINT = {width: 760, height: 460, line: 22, zoom: 2};
const SAVE = "Save this picture", TAP_PIXELS = 8, TURN_PER_PIXEL = 0.01, KEY_PIXELS = 15;
const ARROWS = {ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1]};
const BOX = 0.56;  // the side of a box in space, as a share of the picture: it fits from any angle

function element(parent, tag, attributes = {}, text = "") {
  const made = parent instanceof SVGElement || tag === "svg"
    ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  if (text) made.textContent = text;
  return parent.appendChild(made);
}

function update(node, attributes) {
  for (const [name, value] of Object.entries(attributes))
    if (node.getAttribute(name) !== String(value)) node.setAttribute(name, value);
}

// A child for each set of attributes. Old ones are reused: a new one has the whole page restyled.
function fill(parent, tag, children, texts = []) {
  if (parent.firstChild?.tagName !== tag) parent.replaceChildren();
  while (parent.children.length > children.length) parent.lastChild.remove();
  children.forEach((attributes, k) => {
    const child = parent.children[k] ?? element(parent, tag);
    update(child, attributes);
    if (child.textContent !== (texts[k] ?? "")) child.textContent = texts[k];
  });
}

const bytesOf = text =>
  Uint8Array.fromBase64?.(text) ?? Uint8Array.from(atob(text), letter => letter.charCodeAt(0));

const sharesOf = text =>
  Float32Array.from(new Int16Array(bytesOf(text).buffer), step => step === GAP ? NaN : step / UNIT);

function unpacked(piece) {
  const layer = JSON.parse(piece);
  if (layer.table) layer.table.moves = new Float32Array(bytesOf(layer.table.moves).buffer);
  else if (layer.kind) layer.points = sharesOf(layer.points);
  if (layer.heights) layer.heights = sharesOf(layer.heights);
  return layer;
}

// A layer in space, seen from the angles of `view`. The last view of each layer is kept.
function projected(layer, view) {
  if (layer.view === view) return layer.flat;
  const [cos, sin] = [Math.cos, Math.sin], [turn, tilt] = view, flat = new Float32Array(layer.points.length);
  layer.heights.forEach((height, k) => {
    const x = layer.points[2 * k] - 0.5, y = layer.points[2 * k + 1] - 0.5;
    flat[2 * k] = 0.5 + BOX * (x * cos(turn) - y * sin(turn));
    flat[2 * k + 1] = 0.5 + BOX * ((height - 0.5) * cos(tilt) + (x * sin(turn) + y * cos(turn)) * sin(tilt));
  });
  return Object.assign(layer, {view, flat}).flat;
}

// Looks up, again and again, where the engine's table says that a point is a moment later.
function followed({moves, side, margin, steps}, [x, y]) {
  const path = [x, y], cells = (side - 1) / (1 + 2 * margin);
  for (let step = 0; step < steps; step++) {
    const u = (x + margin) * cells, v = (y + margin) * cells, i = Math.floor(u), j = Math.floor(v);
    if (!(i >= 0 && j >= 0 && i < side - 1 && j < side - 1)) break;
    const between = k => (1 - u + i) * moves[k] + (u - i) * moves[k + 2];
    const move = k => (1 - v + j) * between(k) + (v - j) * between(k + 2 * side);
    const corner = 2 * (j * side + i);
    [x, y] = [x + move(corner), y + move(corner + 1)];
    path.push(x, y);
  }
  return path;
}

// Whether one straight stroke may stand for so many `steps` of a curve, which draws faster. An arc's
// middle lies steps / 4 times as far from the stroke as its last point but one.
function straight([a, b], [x, y], [c, d] = [], steps) {
  const onward = (x - a) * (c - x) + (y - b) * (d - y) > 0;
  const aside = Math.abs((x - a) * (d - b) - (y - b) * (c - a)) / Math.hypot(c - a, d - b);
  return onward && aside * Math.max(steps / 4, 1) < UNSEEN_PIXELS;
}

function outline(kind, pixels, size) {
  let path = "", pen = "M", last = 0;
  const at = (x, y) => `${Math.round(10 * x) / 10} ${Math.round(10 * y) / 10}`, r = size / 2;
  pixels.forEach(([x, y], k) => {
    if (Number.isNaN(x + y)) pen = "M";
    else if (kind === "dot") path += `M${at(x, y)}h0`;
    else if (kind === "ring") path += `M${at(x - r, y)}a${r} ${r} 0 1 0 0-.01`;
    else if (kind === "cross") path += `M${at(x - r, y - r)}l${size} ${size}m0 ${-size}l${-size} ${size}`;
    else if (kind !== "arrows") {
      if (pen === "M" || !straight(pixels[last], pixels[k], pixels[k + 1], k + 1 - last))
        [path, pen, last] = [path + pen + at(x, y), "L", k];
    } else if (k % 2) {
      if (Number.isNaN(pixels[k - 1][0] + pixels[k - 1][1])) return;
      const [a, b] = pixels[k - 1], head = Math.min(0.4, 6 / Math.hypot(x - a, y - b));
      const u = head * (x - a), v = head * (y - b);
      path += `M${at(a, b)}L${at(x, y)}M${at(x - u - v / 2, y - v + u / 2)}L${at(x, y)}`
        + `L${at(x - u + v / 2, y - v - u / 2)}`;
    }
  });
  return path;
}

function look({kind, colour, width, size = 6, dash, opacity}) {
  return {
    fill: kind === "area" ? colour : "none",
    stroke: kind === "area" ? "none" : colour,
    "stroke-width": kind === "dot" ? size : width ?? (kind === "arrows" ? 1.2 : 2.2),
    "stroke-dasharray": dash && dash !== "solid" ? dash : "none",
    "stroke-linecap": dash && dash !== "solid" ? "butt" : "round",
    "stroke-linejoin": "bevel",
    "stroke-opacity": opacity ?? (kind === "arrows" ? 0.7 : 1),
    "fill-opacity": opacity ?? 1,
  };
}

function sample(parent, layer, x = 0) {
  const wide = ["line", "area", "arrows"].includes(layer.kind), size = Math.min(layer.size ?? 6, 10);
  const d = wide ? `M${x + 2} 7h18` : outline(layer.kind, [[x + 11, 7]], size);
  const style = look({...layer, size, kind: wide ? "line" : layer.kind});
  element(parent, "path", {d, ...style, "stroke-opacity": Math.max(style["stroke-opacity"], 0.5)});
}

class Picture {
  constructor(slot, stage) {
    Object.assign(this, {slot, stage, drawn: [], view: [-0.6, 0.4]});
    slot.classList.add("picture");
    slot.replaceChildren();
    this.legend = element(slot, "div", {class: "legend"});
    this.room = element(slot, "div", {class: "room"});
    this.svg = element(this.room, "svg", {role: "img"});
    element(slot, "button", {class: "camera", title: SAVE, "aria-label": SAVE}, "⤓").onclick = () => this.save();
    new ResizeObserver(() => this.head && this.show(this.head, this.layers, true)).observe(this.room);
    this.svg.onpointerdown = event => this.press(event);
    this.svg.onkeydown = event => {
      if (!this.head.turns || !ARROWS[event.key]) return;
      event.preventDefault();
      this.turn(...ARROWS[event.key].map(step => KEY_PIXELS * step));
    };
  }

  show(head, layers, resized = false) {
    const fresh = resized || head !== this.head;
    const glide = !fresh && this.stage.reel.ease;
    this.from = layers.map((_, k) => glide ? this.drawn[k]?.points : null);
    Object.assign(this, {head, layers, since: performance.now()});
    this.showLegend();
    if (fresh) this.showAxes();
    if (glide) this.paintSoon();
    else this.paint();
  }

  paintSoon() {
    this.next ??= requestAnimationFrame(() => {
      this.next = null;
      this.paint();
    });
  }

  get labelled() {
    return this.head.legend === false ? [] : this.layers.filter(layer => layer.label);
  }

  showLegend() {
    const entries = this.labelled.map(layer => layer.label + layer.colour).join();
    if (entries === this.entries) return;
    this.entries = entries;
    this.legend.replaceChildren();
    for (const layer of this.labelled) {
      const entry = element(this.legend, "span");
      sample(element(entry, "svg", {width: 24, height: 14, "aria-hidden": true}), layer);
      entry.append(layer.label);
    }
  }

  showAxes() {
    const {x, y, aspect, bare, note, launch, drags, turns} = this.head, svg = this.svg;
    const em = 0.85 * (parseFloat(getComputedStyle(this.slot).fontSize) || 16);  // none once it has left the page
    const [fullWidth, fullHeight] = [this.room.clientWidth, this.room.clientHeight];
    const widest = Math.max(this.head.gutter ?? 3, ...y.ticks.map(([, label]) => label.length));
    let left = bare ? 1 : (0.52 * widest + (y.title ? 1.9 : 0.7)) * em, top = bare ? 1 : 5;
    let width = fullWidth - left - (bare ? 1 : 8);
    let height = fullHeight - top - (bare ? 1 : (x.title ? 2.6 : 1.4) * em);
    if (aspect && width > aspect * height) [left, width] = [left + (width - aspect * height) / 2, aspect * height];
    else if (aspect) [top, height] = [top + (height - width / aspect) / 2, width / aspect];
    [width, height] = [Math.max(width, 1), Math.max(height, 1)];
    this.area = {left, top, width, height};
    svg.replaceChildren();
    svg.setAttribute("aria-label", turns ?? `${y.title} against ${x.title}`);
    if (turns) svg.setAttribute("tabindex", 0);
    else svg.removeAttribute("tabindex");
    svg.classList.toggle("turns", Boolean(turns));
    svg.classList.toggle("handled", Boolean(launch || drags));
    const axes = element(svg, "g", {fill: "currentColor", "font-size": em, "text-anchor": "middle"});
    const rule = d => element(axes, "path", {d, stroke: GREY, opacity: 0.18});
    const write = (text, across, down, more) => element(axes, "text", {x: across, y: down, opacity: 0.75, ...more}, text);
    const crowded = y.thins && y.ticks.length * em > height;
    for (const [share, label] of bare ? [] : x.ticks) {
      rule(`M${left + share * width} ${top}v${height}`);
      write(label, Math.min(left + share * width, fullWidth - 0.28 * em * label.length), top + height + 1.15 * em);
    }
    for (const [share, label] of bare ? [] : y.ticks.filter((_, k) => !(crowded && k % 2))) {
      rule(`M${left} ${top + (1 - share) * height}h${width}`);
      write(label, left - 5, top + (1 - share) * height + 0.35 * em, {"text-anchor": "end"});
    }
    if (!bare) {
      write(x.title, left + width / 2, top + height + 2.3 * em);
      write(y.title, -top - height / 2, left - (0.52 * widest + 0.9) * em, {transform: "rotate(-90)"});
      element(axes, "rect", {x: left, y: top, width, height, fill: note ? `${GREY}44` : "none", stroke: GREY, opacity: 0.35});
      if (note) write(note, left + width - 6, top + 1.2 * em, {"text-anchor": "end", "font-style": "italic"});
    }
    this.inside = element(svg, "svg", {x: left, y: top, width, height, "font-size": em});
    this.drawn = [];
  }

  // The part of a layer that the clock and a dragged start leave to be seen.
  pointsOf(layer) {
    const {moment, start} = this.stage, dragged = this.head.launch && start;
    const points = layer.heights ? projected(layer, this.view) : layer.points;
    if (layer.table) return dragged ? followed(layer.table, start) : [];
    if (layer.launched && dragged) return [];
    if (layer.timed) return points.subarray(0, 2 + 2 * Math.round(moment * (points.length / 2 - 1)));
    if (!layer.moments) return points;
    const length = points.length / layer.moments, first = length * Math.round(moment * (layer.moments - 1));
    return points.subarray(first, first + length);
  }

  paint() {
    const {width, height} = this.area, eased = Math.min((performance.now() - this.since) / EASE_MS, 1);
    const dragged = this.head.launch && this.stage.start;
    const hand = dragged ? [{kind: "ring", colour: "currentColor", size: 14, points: dragged}] : [];
    const layers = [...this.layers, ...hand];
    let gliding = false;
    for (const {group} of this.drawn.splice(layers.length)) group.remove();
    layers.forEach((layer, k) => {
      let points = this.pointsOf(layer);
      const from = this.from[k], drawn = this.drawn[k] ??= {group: element(this.inside, "g")};
      if (eased < 1 && from?.length === points.length && from !== points) {
        points = points.map((to, n) => Number.isNaN(from[n]) ? to : from[n] + eased * (to - from[n]));
        gliding = true;
      }
      if (drawn.points === points) return;
      drawn.points = points;
      const pixels = Array.from({length: points.length / 2},
        (_, n) => [points[2 * n] * width, (1 - points[2 * n + 1]) * height]);
      update(drawn.group, {"data-label": layer.label ?? ""});
      if (layer.kind === "words") return fill(drawn.group, "text", pixels.map(([x, y]) => ({
        x: x || 0, y: y || 0, visibility: Number.isNaN(x + y) ? "hidden" : "visible",
        dy: layer.dy ?? "0.35em", fill: layer.colour || "currentColor",
        "text-anchor": layer.anchor ?? "middle", "font-weight": layer.bold ? 700 : 400,
      })), layer.texts);
      const paths = [{d: outline(layer.kind, pixels, layer.size ?? 6), ...look(layer)}];
      if (layer.timed && (this.stage.moment < 1 || layer.tip)) {
        const tip = {kind: "dot", size: 10, ...layer.tip, colour: layer.colour};
        paths.push({d: outline(tip.kind, pixels.slice(-1), tip.size), ...look(tip)});
      }
      fill(drawn.group, "path", paths);
    });
    if (gliding) this.paintSoon();
  }

  turn(across, down) {
    const tilt = Math.min(Math.max(this.view[1] + TURN_PER_PIXEL * down, -Math.PI / 2), Math.PI / 2);
    this.view = [this.view[0] + TURN_PER_PIXEL * across, tilt];
    this.paintSoon();
  }

  // A finger that moves up or down scrolls the page, and only its tap picks a start.
  press(event) {
    const {launch, drags, turns} = this.head, {svg, stage} = this, finger = event.pointerType === "touch";
    if (!(launch || drags || turns) || event.button !== 0 || event.ctrlKey) return;
    const point = ({clientX, clientY}) => {
      const box = svg.getBoundingClientRect(), {left, top, width, height} = this.area;
      const shares = [(clientX - box.left - left) / width, 1 - (clientY - box.top - top) / height];
      return shares.map(share => Math.min(Math.max(share, 0), 1));
    };
    let last = event, moved = false, dragged = false;
    const drag = to => {
      dragged = true;
      stage.drag(this, point(to));
    };
    svg.setPointerCapture(event.pointerId);
    svg.onpointermove = to => {
      const across = Math.abs(to.clientX - event.clientX), down = Math.abs(to.clientY - event.clientY);
      moved ||= Math.max(across, down) > TAP_PIXELS;
      if (turns) this.turn(to.clientX - last.clientX, to.clientY - last.clientY);
      else if (!finger || dragged || drags && moved && across > down) drag(to);
      last = to;
    };
    svg.onpointerup = to => finger && !moved && !turns && drag(to);
    svg.onlostpointercapture = () => {
      svg.onpointermove = svg.onpointerup = svg.onlostpointercapture = null;
      if (dragged) stage.drop(this);
    };
    if (!finger && !turns) drag(event);
  }

  // Drawn afresh for print: large, dark on white, with both titles and a legend.
  async save() {
    const {fontFamily} = getComputedStyle(this.slot), {x, across: title, aspect} = this.head;
    const sheet = element(this.slot.parentNode, "div", {style: `position:fixed;visibility:hidden;
      font-size:18px;width:${aspect ? 1.3 * PRINT.height : PRINT.width}px;height:${PRINT.height}px`});
    const print = Object.assign(new Picture(sheet, {reel: {}, moment: 1}), {view: this.view});
    print.show({...this.head, bare: !x.title && !title, legend: false, x: {...x, title: title ?? x.title}}, this.layers);
    const copy = print.svg.cloneNode(true), inner = [print.room.clientWidth, print.room.clientHeight];
    let across = print.area.left, rows = 0;
    const legend = element(copy, "g", {fill: "currentColor", "font-size": 15});
    for (const layer of this.layers.filter(each => each.label || each.saved_label)) {
      const label = layer.label || layer.saved_label, length = 40 + 8 * label.length;
      if (!rows || across + length > inner[0]) [across, rows] = [print.area.left, rows + 1];
      const entry = element(legend, "g", {transform: `translate(0 ${rows * PRINT.line})`});
      sample(entry, layer, across);
      element(entry, "text", {x: across + 26, y: 12}, label);
      across += length;
    }
    sheet.remove();
    const top = rows * PRINT.line + 8;
    legend.setAttribute("transform", `translate(0 ${-top - PRINT.line + 6})`);
    const [width, height] = [PRINT.zoom * inner[0], PRINT.zoom * (inner[1] + top)];
    const style = `color:black;background:white;font-family:${fontFamily}`;
    for (const pair of Object.entries({width, height, style, viewBox: `0 ${-top} ${inner[0]} ${inner[1] + top}`}))
      copy.setAttribute(...pair);
    let href = "data:image/svg+xml," + encodeURIComponent(new XMLSerializer().serializeToString(copy));
    if (this.stage.format === "png") {
      const image = Object.assign(new Image(), {src: href});
      await image.decode();
      const canvas = Object.assign(document.createElement("canvas"), {width: 2 * width, height: 2 * height});
      canvas.getContext("2d").drawImage(image, 0, 0, 2 * width, 2 * height);
      href = canvas.toDataURL();
    }
    const download = `${this.slot.dataset.slot}.${this.stage.format}`;
    Object.assign(document.createElement("a"), {href, download}).click();
  }
}
