// The choice of bands, of the scene's size and of the labels' opacity, which outlast a question and a reload.

import { recall, remember } from "./shared.js";

let bandsOpen = false;

export class SceneControls {
  #bands;
  #opacity;

  constructor(root, { bandsChanged, opacityChanged }) {
    const name = `bands:${root.dataset.dataset}`;
    const [panel, opener] = ["#scene-bands", "#scene-bands-button"].map((id) => root.querySelector(id));
    this.#bands = [...panel.querySelectorAll("input")];
    this.#setBands(recall(name));
    const changeBands = (bands) => {
      this.#setBands(bands);
      remember(name, this.bands);
      bandsChanged();
    };
    panel.oninput = () => changeBands(this.bands);
    panel.querySelector("button").onclick = () => changeBands(null);

    const open = (wanted) => {
      bandsOpen = wanted;
      panel.hidden = !wanted;
      opener.ariaExpanded = String(wanted);
    };
    open(bandsOpen);
    opener.onclick = () => open(!bandsOpen);
    root.onkeydown = (event) => {
      if (event.key !== "Escape" || !bandsOpen) return;
      event.stopPropagation();
      open(false);
      opener.focus();
    };

    const enlarger = root.querySelector("#scene-large");
    const enlarge = (wanted) => (enlarger.ariaPressed = String(root.toggleAttribute("data-large", wanted)));
    enlarge(Boolean(recall(`large:${root.dataset.dataset}`)));
    enlarger.onclick = () => remember(`large:${root.dataset.dataset}`, enlarge(!("large" in root.dataset)) === "true");

    this.#opacity = root.querySelector("#scene-opacity");
    if (this.#opacity) {
      this.#opacity.value = recall("opacity") ?? this.#opacity.value;
      this.#opacity.oninput = () => {
        remember("opacity", this.#opacity.valueAsNumber);
        opacityChanged();
      };
    }
    // A control that kept the focus after a click would swallow the keys that answer.
    root.onclick = (event) => event.detail && event.target.closest("input, button")?.blur();
  }

  get bands() {
    return this.#bands.map((input) => input.valueAsNumber);
  }

  get opacity() {
    return (this.#opacity?.valueAsNumber ?? 0) / 100;
  }

  #setBands(bands) {
    for (const [at, input] of this.#bands.entries()) {
      input.value = bands?.[at] ?? input.defaultValue;
      input.nextElementSibling.textContent = input.value;
    }
  }
}
