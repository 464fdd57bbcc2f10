// Painting areas of a scene, in a dialogue that fills the page.

import { persist, request } from "../http.js";
import { digitOf } from "../keys.js";
import { listenForBrush } from "./brush.js";
import { Camera } from "./camera.js";
import { box, drawing } from "./painting.js";
import { chooseRow, recall, remember } from "./shared.js";

const TOOL_KEYS = { b: "brush", o: "outline", e: "erase", m: "move" };
const pixels = (count) => `${count.toLocaleString("en-GB")} pixel${count === 1 ? "" : "s"}`;

export class ScenePainter extends HTMLElement {
  #dialog;
  #form;
  #canvas;
  #camera;
  #brush;
  #queue = Promise.resolve();
  #unsaved = []; // drawings, which show until the server's picture has them
  #actions = [];
  #changed = false;
  #resizes = new ResizeObserver(() => this.draw());
  #guard = (event) => this.#unsaved.length && event.preventDefault();

  get #viewer() {
    return this.parentElement.querySelector("scene-viewer");
  }

  open() {
    if (!this.#dialog) this.#build();
    this.#dialog.showModal();
    (this.#chosen ? this.#canvas : this.#form.elements.fresh).focus();
    addEventListener("beforeunload", this.#guard);
  }

  disconnectedCallback() {
    this.#resizes.disconnect();
    removeEventListener("beforeunload", this.#guard);
  }

  draw() {
    if (!this.#dialog?.open || !this.#canvas.clientHeight) return;
    this.#camera.resize(this.#canvas.clientWidth, this.#canvas.clientHeight);
    const pen = this.#viewer.drawScene(this.#canvas, this.#camera, this.#form.elements.labels.checked ? 0.25 : 0);
    const { path, cursor, byKeys } = this.#brush;
    for (const each of [...this.#unsaved, this.#drawingOf(path)]) drawing(pen, this.#camera, each);
    if (cursor && this.#tool !== "move" && this.#tool !== "outline") drawing(pen, this.#camera, this.#drawingOf([cursor]));
    if (cursor && byKeys) box(pen, this.#camera, cursor.map(Math.floor));
    this.#canvas.dataset.tool = this.#tool;
  }

  get #tool() {
    return this.#form.elements.tool.value;
  }

  get #chosen() {
    return this.#form.querySelector("[name=paint]:checked");
  }

  #drawingOf(places) {
    const radius = this.#tool === "outline" ? null : this.#form.elements.size.valueAsNumber / 2;
    return { places, radius, colour: (this.#tool !== "erase" && this.#chosen?.dataset.colour) || "#ffffff" };
  }

  #build() {
    this.append(this.querySelector("template").content.cloneNode(true));
    [this.#dialog, this.#form, this.#canvas] = ["dialog", "form", "canvas"].map((tag) => this.querySelector(tag));
    const { width, height } = this.#viewer.dataset;
    const { elements } = this.#form;
    this.#camera = new Camera(Number(width), Number(height));
    this.#brush = listenForBrush(this.#canvas, this.#camera, {
      draws: () => this.#tool !== "move",
      moved: () => this.draw(),
      drawn: (places) => this.#paint(places),
    });
    elements.size.value = recall("brush") ?? elements.size.value;
    this.#form.oninput = () => {
      remember("brush", elements.size.valueAsNumber);
      elements.across.value = elements.size.value;
      this.draw();
    };
    this.#form.oninput();
    this.#form.onsubmit = (event) => {
      event.preventDefault();
      this.#addClass(elements.fresh.value.trim());
    };
    elements.undo.onclick = (event) => event.detail < 2 && this.#undo();
    elements.done.onclick = () => this.#dialog.close();
    for (const button of this.querySelectorAll("[data-zoom]")) button.onclick = () => this.#brush.zoom(Number(button.dataset.zoom));
    this.#dialog.onkeydown = (event) => this.#press(event);
    this.#dialog.onclose = async () => {
      await this.#queue;
      // The question may have been painted over, and the page's undo must learn of the strokes.
      if (this.#changed && !this.#dialog.open) chooseRow(null);
    };
    this.#resizes.observe(this.#canvas);
  }

  #press(event) {
    event.stopPropagation();
    if (event.target.matches("[type=text]") || event.altKey) return;
    const [key, { elements }] = [event.key.toLowerCase(), this.#form];
    if (event.ctrlKey || event.metaKey ? key === "z" : key === "u") return event.repeat || this.#undo();
    if (event.ctrlKey || event.metaKey) return;
    if (digitOf(event)) this.#form.querySelector(`[data-key="${digitOf(event)}"]`)?.click();
    else if (key in TOOL_KEYS) elements.tool.value = TOOL_KEYS[key];
    else if (key === "[" || key === "]") elements.size.stepUp(key === "]" ? 1 : -1);
    this.#form.oninput();
  }

  #paint(places) {
    const [made, erase, chosen] = [this.#drawingOf(places), this.#tool === "erase", this.#chosen];
    if (!erase && !chosen) return this.#say("Name a class to paint with first.");
    if (made.radius === null && places.length < 3) return this.#say("Drag around an area to outline it.");
    const area = made.radius === null ? { outline: places } : { stroke: places, radius: made.radius };
    const body = { ...area, ...(erase ? { erase } : { class_id: Number(chosen.value) }) };
    this.#unsaved.push(made);
    this.#change(made, async () => {
      const { action_id: action, changed, kept } = await this.#send(this.dataset.paintUrl, body);
      if (action) this.#actions.push(action);
      const done = erase ? `Erased ${pixels(changed)}.` : `Painted ${pixels(changed)} as “${chosen.parentElement.querySelector("bdi").textContent}”.`;
      return kept ? `${done} Left ${pixels(kept)} with other answers.` : done;
    });
  }

  #undo() {
    this.#change(null, async () => {
      if (!this.#actions.length) return "There is no stroke to undo.";
      const { rows } = await this.#send(this.dataset.undoUrl, { action_id: this.#actions.pop() });
      return rows.length ? `Undid ${pixels(rows.length)}.` : "That was no longer your latest step.";
    });
  }

  #addClass(name) {
    const known = [...this.#form.querySelectorAll(".painter-class")].find((each) => each.querySelector("bdi").textContent === name);
    if (known) return this.#take(known);
    if (!name) return;
    this.#change(null, async () => {
      const added = await request("POST", this.dataset.classesUrl, { name });
      const chip = this.#form.querySelector("template").content.firstElementChild.cloneNode(true);
      const [input, key] = [chip.querySelector("input"), added.position < 10 ? (added.position + 1) % 10 : ""];
      input.value = added.id;
      Object.assign(input.dataset, { colour: added.colour, key });
      chip.querySelector("rect").setAttribute("fill", added.colour);
      chip.querySelector("bdi").textContent = added.name;
      chip.querySelector("kbd").textContent = key;
      this.#form.elements.fresh.before(chip);
      this.#take(chip);
      return `Added “${added.name}”. Now paint it.`;
    });
  }

  #take(chip) {
    chip.querySelector("input").checked = true;
    this.#form.elements.fresh.value = "";
    this.#canvas.focus();
  }

  #send(url, body) {
    return persist(() => request("POST", url, body), (outage) => this.#say(`${outage.message} Trying again: keep this page open.`));
  }

  /** One at a time, since a later stroke covers an earlier one. `save` resolves to what to say. */
  #change(made, save) {
    this.#queue = this.#queue.then(async () => {
      try {
        const outcome = await save();
        this.#changed = true;
        await this.#viewer.loadPaint(true);
        this.#say(outcome);
        document.body.dispatchEvent(new Event("answers-changed"));
      } catch (error) {
        this.#say(error.message);
      }
      this.#unsaved = this.#unsaved.filter((each) => each !== made);
      this.draw();
    });
  }

  #say(message) {
    this.querySelector("[role=status]").textContent = message;
  }
}
