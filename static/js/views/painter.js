// Painting areas of a scene, in a dialogue that fills the page.

import { listenForKeys } from "../answering/keys.js";
import { choiceOf, named } from "../answering/names.js";
import * as outbox from "../answering/outbox.js";
import { classWithId, classes, onSchemeChange } from "../answering/session.js";
import { Typeahead } from "../answering/typeahead.js";
import { classButton } from "../elements.js";
import { announce } from "../events.js";
import { counted } from "../format.js";
import { recallViewChoice, rememberViewChoice } from "../storage.js";
import { Camera } from "./camera.js";
import { drawBox, drawStroke } from "./drawing.js";
import { listenForBrush } from "./gestures.js";

const NEW_COLOUR = "#888888";

export class ScenePainter extends HTMLElement {
  #dialog;
  #form;
  #canvas;
  #camera;
  #brush;
  #chosen; // the class to paint with; a new one is made by its first stroke
  #unsaved = []; // drawings, which show until the server's picture has them
  #changed = false;
  #resizes = new ResizeObserver(() => this.draw());
  #listening = new AbortController();

  get #viewer() {
    return this.parentElement.querySelector("scene-viewer");
  }

  open() {
    if (!this.#dialog) this.#build();
    this.#dialog.showModal();
    (this.#chosen ? this.#canvas : this.#field).focus();
  }

  disconnectedCallback() {
    this.#resizes.disconnect();
    this.#listening.abort();
  }

  draw() {
    if (!this.#dialog?.open || !this.#canvas.clientHeight) return;
    this.#camera.resize(this.#canvas.clientWidth, this.#canvas.clientHeight);
    const context = this.#viewer.drawScene(this.#canvas, this.#camera, this.#form.elements.labels.checked ? 0.25 : 0);
    const { path, cursor, byKeys } = this.#brush;
    for (const each of [...this.#unsaved, this.#drawingOf(path)]) drawStroke(context, this.#camera, each);
    if (cursor && this.#tool !== "move" && this.#tool !== "outline") drawStroke(context, this.#camera, this.#drawingOf([cursor]));
    if (cursor && byKeys) drawBox(context, this.#camera, cursor.map(Math.floor));
    this.#canvas.dataset.tool = this.#tool;
  }

  get #tool() {
    return this.#form.elements.tool.value;
  }

  get #field() {
    return this.querySelector(".typeahead input");
  }

  #drawingOf(places) {
    const radius = this.#tool === "outline" ? null : this.#form.elements.size.valueAsNumber / 2;
    return { places, radius, colour: (this.#tool !== "erase" && this.#chosen?.colour) || "#ffffff" };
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
    elements.size.value = recallViewChoice("brush") ?? elements.size.value;
    this.#form.oninput = () => {
      rememberViewChoice("brush", elements.size.valueAsNumber);
      elements.across.value = elements.size.value;
      this.draw();
    };
    this.#form.oninput();
    elements.undo.onclick = (event) => event.detail < 2 && this.#change(null, outbox.undo({ painted: true }), () => "");
    elements.done.onclick = () => this.#dialog.close();
    for (const button of this.querySelectorAll("[data-zoom]")) button.onclick = () => this.#brush.zoom(Number(button.dataset.zoom));
    this.#dialog.onclose = async () => {
      await outbox.allSent();
      // The question may have been painted over, and the page's undo must learn of the strokes.
      if (this.#changed && !this.#dialog.open) announce("answered-elsewhere");
    };
    this.#resizes.observe(this.#canvas);
    this.#offerClasses();
  }

  #offerClasses() {
    const size = (step) => () => {
      this.#form.elements.size.stepUp(step);
      this.#form.oninput();
    };
    const keys = { "[": size(-1), "]": size(1) };
    listenForKeys(this.#dialog, { field: () => this.#field, effect: (key) => keys[key] });
    new Typeahead(this.#field.form, { answer: (chosen) => this.#choose(chosen), leave: () => this.#canvas.focus() });
    this.querySelector(".painter-classes").onclick = ({ target }) => {
      const button = target.closest("button");
      if (!button) return;
      this.#choose(classWithId(button.dataset.classId) ?? this.#chosen);
      this.#canvas.focus();
    };
    const follow = () => {
      const { id, name } = this.#chosen ?? {};
      this.#choose(name === undefined ? undefined : (classWithId(id) ?? named(classes(), name) ?? { name }));
    };
    onSchemeChange(follow, { signal: this.#listening.signal });
    this.#choose(classes()[0]);
  }

  #choose(chosen) {
    this.#chosen = chosen && { colour: NEW_COLOUR, keys: [], ...chosen };
    const shown = chosen && !chosen.id ? [...classes(), this.#chosen] : classes();
    const chip = (known) => Object.assign(classButton(known, "button slim painter-class"), { ariaPressed: String(known.id === chosen?.id) });
    this.querySelector(".painter-classes").replaceChildren(...shown.map(chip));
    this.draw();
  }

  #paint(places) {
    const [made, erase, chosen] = [this.#drawingOf(places), this.#tool === "erase", this.#chosen];
    if (!erase && !chosen) return this.#say("Name a class to paint with first.");
    if (made.radius === null && places.length < 3) return this.#say("Drag around an area to outline it.");
    const area = made.radius === null ? { outline: places } : { stroke: places, radius: made.radius };
    this.#unsaved.push(made);
    this.#change(made, outbox.send("POST", "paint", { ...area, ...(erase ? { erase } : choiceOf(chosen)) }), ({ changed, kept }) => {
      if (changed === undefined) return ""; // another tab has sent it
      const done = erase ? `Erased ${counted(changed, "pixel")}.` : `Painted ${counted(changed, "pixel")} as “${chosen.name}”.`;
      return kept ? `${done} Left ${counted(kept, "pixel")} with other answers, or marked as junk.` : done;
    });
  }

  /** Waits for the outbox's reply in `sent`, and shows the sentence that `describe` makes of it. */
  async #change(made, sent, describe) {
    this.#changed = true;
    const reply = await sent;
    if (!this.isConnected) return;
    await this.#viewer.loadPaint(true);
    this.#say(reply ? describe(reply) : "");
    announce("answers-changed");
    this.#unsaved = this.#unsaved.filter((each) => each !== made);
    this.draw();
  }

  #say(message) {
    this.querySelector("footer [role=status]").textContent = message;
  }
}
