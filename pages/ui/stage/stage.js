// Plays a reel from stage.py: it shows the frame of the controls' position, with no trip to the
// server, and tells the server when a control is let go. It follows picture.js in one module.

const PLAY_MS = 7000, KEY_PAUSE_MS = 200;

// The focus stays on the button with the same action or, if that has gone, on the first button.
function rewrite(place, html) {
  const focused = place.contains(document.activeElement) ? document.activeElement : null;
  place.innerHTML = html;
  if (!focused) return;
  const buttons = [...place.querySelectorAll("button")];
  const same = buttons.find(button => button.dataset.action === focused.dataset.action);
  (same ?? buttons[0])?.focus({preventScroll: true});
}

class Stage {
  constructor(parent, heard) {
    this.root = element(parent, "div", {class: "stage"});
    this.root.stage = this;
    Object.assign(this, {places: {}, serial: heard, moment: 1, start: null});
    this.root.onclick = ({target}) => {
      const action = target.closest("[data-action]")?.dataset.action;
      if (!action) return;
      this.send({action: JSON.parse(action)});
      if (target.closest(".opens-above")) this.root.closest("[data-testid=stMain]").scrollTo({top: 0});
    };
  }

  async receive(data, tell) {
    Object.assign(this, {tell, format: data.format, latest: data});
    this.root.dataset.busy = "";
    if (data.reel !== this.packed) {
      const stream = new Blob([bytesOf(data.reel)]).stream();
      const reel = await new Response(stream.pipeThrough(new DecompressionStream("deflate"))).json();
      if (this.latest !== data) return;
      Object.assign(this, {reel, packed: data.reel, parsed: []});
      this.build();
    }
    // Until the server has heard the last word, its position is older than the one on show.
    const agreed = data.heard >= this.serial && !this.held;
    this.places = agreed ? {...data.places} : {...data.places, ...this.places};
    if (agreed) this.start = null;
    if (data.heard >= this.serial) delete this.root.dataset.busy;
    this.show();
  }

  send(message = {}) {
    clearTimeout(this.pause);
    this.held = false;
    this.root.dataset.busy = "";
    this.serial = Math.max(this.serial, this.latest.heard) + 1;
    this.tell("message", {serial: this.serial, places: {...this.places}, ...message});
  }

  // What is built stays while it can, so that a new reel never takes a slider out of the hand.
  build() {
    const {layout, controls} = this.reel, plan = layout + JSON.stringify(controls);
    if (plan === this.plan) return;
    rewrite(this.root, layout);
    Object.assign(this, {plan, places: {}, contents: {}, dials: []});
    for (const control of controls) {
      const place = this.root.querySelector(`[data-control="${control.name}"]`);
      place.title = control.help;
      this.dials.push(control.kind === "switch" ? this.switch(place, control) : this.slider(place, control));
    }
    const clock = this.root.querySelector("[data-control=clock]");
    if (clock) this.dials.push(this.clock(clock));
  }

  slider(place, {name, label, texts, lazy}) {
    const heading = element(place, "label", {}, label), value = element(heading, "b");
    const input = element(place, "input", {type: "range", max: texts.length - 1, "aria-label": label});
    input.oninput = () => this.move({[name]: input.valueAsNumber});
    input.onchange = () => this.pause = setTimeout(() => this.send(), KEY_PAUSE_MS);
    input.onpointerup = () => this.held && input.onchange();
    input.onpointerenter = input.onfocus = () => {
      const lacking = Object.keys(this.reel.frames).length < texts.length;
      if (!lazy || !lacking || this.held || this.prepared === this.packed) return;
      this.prepared = this.packed;
      this.send({action: {prepare: name}});
    };
    return () => {
      input.value = this.places[name];
      value.textContent = input.ariaValueText = texts[this.places[name]];
    };
  }

  switch(place, {name, label, texts}) {
    element(place, "label", {}, label);
    const group = element(place, "div", {class: "switch", role: "group", "aria-label": label});
    const buttons = texts.map(text => element(group, "button", {}, text));
    buttons.forEach((button, k) => button.onclick = () => {
      this.move({[name]: k});
      this.send();
    });
    return () => buttons.forEach((button, k) => button.ariaPressed = k === this.places[name]);
  }

  clock(place) {
    place.classList.add("clock");
    const button = element(place, "button", {class: "action"});
    const input = element(place, "input", {type: "range", max: 1, step: 0.002, "aria-label": "Time"});
    const value = element(place, "b");
    const advance = (now, before) => {
      if (!this.playing || !place.isConnected) return void (this.playing = false);
      this.moment = Math.min(this.moment + Math.max(now - before, 0) / (this.reel.play ?? PLAY_MS), 1);
      this.playing = this.moment < 1;
      this.show();
      this.tick = requestAnimationFrame(later => advance(later, now));
    };
    button.onclick = () => {
      cancelAnimationFrame(this.tick);
      this.playing = !this.playing;
      if (this.playing && this.moment === 1) this.moment = 0;
      advance(performance.now(), performance.now());
      this.show();
    };
    input.oninput = () => {
      Object.assign(this, {playing: false, moment: input.valueAsNumber});
      this.show();
    };
    return () => {
      const texts = this.reel.clock, word = this.playing ? "❚❚ Pause" : "▶ Play";
      if (button.textContent !== word) button.textContent = word;
      input.value = this.moment;
      value.textContent = texts[Math.round(this.moment * (texts.length - 1))];
    };
  }

  move(places) {
    clearTimeout(this.pause);
    this.held = true;
    Object.assign(this.places, places);
    this.show();
  }

  drag(picture, shares) {
    const last = name => this.reel.controls.find(control => control.name === name).texts.length - 1;
    const names = picture.head.drags ?? [];
    if (picture.head.launch) this.start = shares;
    this.move(Object.fromEntries(names.map((name, k) => [name, Math.round(shares[k] * last(name))])));
  }

  drop({head, slot}) {
    const value = ({range: [low, high]}, k) => low + this.start[k] * (high - low);
    this.send(head.launch ? {launch: [slot.dataset.slot, ...[head.x, head.y].map(value)]} : {});
  }

  show() {
    const {controls, frames, still, pieces} = this.reel;
    const frame = frames[controls.map(control => this.places[control.name]).join()];
    this.root.classList.toggle("waiting", !frame);
    for (const update of this.dials) update();
    for (const [name, held] of Object.entries({...still, ...frame})) {
      const slot = this.root.querySelector(`[data-slot="${name}"]`);
      if (Array.isArray(held)) {
        const [head, ...layers] = held.map(k => this.parsed[k] ??= unpacked(pieces[k]));
        (this.contents[name] ??= new Picture(slot, this)).show(head, layers);
      } else if (this.contents[name] !== pieces[held]) rewrite(slot, this.contents[name] = pieces[held]);
    }
  }
}

export default function ({parentElement, data, setStateValue}) {
  const stage = parentElement.querySelector(".stage")?.stage ?? new Stage(parentElement, data.heard);
  stage.receive(data, setStateValue);
}
