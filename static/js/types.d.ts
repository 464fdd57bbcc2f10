// Types for `deno check`: the data that the scripts share, and what is true of the DOM on our pages.
// Browsers never load this file.

/** A class of the session, as `scheme_of` in app/views/answering.py writes it. */
interface KnownClass {
  id: number;
  name: string;
  colour: string;
  description: string;
  /** The digits that answer with it. */
  keys: string[];
  /** The classes that were merged into it. */
  merged: { id: number; name: string }[];
}

/** The class that the user has picked. A new one has only a name. */
type ChosenClass = Partial<KnownClass> & { name: string };

/** The events of events.js that carry a detail. */
interface HTMLElementEventMap {
  "question-shown": CustomEvent<{ row: number | null }>;
  "row-chosen": CustomEvent<{ row: number }>;
  "answers-changed": CustomEvent<{ others: boolean } | null>;
}

interface HTMLElementTagNameMap {
  "line-plot": import("./views/line_plot.js").LinePlot;
  "marker-panel": import("./views/markers.js").MarkerPanel;
  "scene-painter": import("./views/painter.js").ScenePainter;
  "scene-viewer": import("./views/scene.js").SceneViewer;
}

/** The fields that scripts reach by name, as in `form.elements.label`. */
interface HTMLFormControlsCollection
  extends Record<"colour" | "count" | "find" | "label" | "name" | "per_class" | "q" | "recall" | "size", HTMLInputElement> {
  class_id: HTMLSelectElement;
  guidelines: HTMLTextAreaElement;
  position: HTMLSelectElement;
  use: RadioNodeList;
  where: HTMLSelectElement;
  [Symbol.iterator](): ArrayIterator<HTMLInputElement | HTMLButtonElement | HTMLSelectElement | HTMLTextAreaElement>;
}

// A selector's last tag gives the type of what it finds, so "dialog#confirm" needs no cast to be an HTMLDialogElement.
type Before<Text, Mark extends string> = Text extends `${infer Head}${Mark}${string}` ? Head : Text;
type LastPart<Selector> = Selector extends `${string} ${infer Rest}` ? LastPart<Rest> : Selector;
type TagOf<Selector> = Before<Before<Before<Before<LastPart<Selector>, "[">, "#">, ".">, ":">;
type Selected<Selector> = Selector extends `${infer First}, ${infer Rest}` ? Selected<First> | Selected<Rest>
  : TagOf<Selector> extends keyof HTMLElementTagNameMap ? HTMLElementTagNameMap[TagOf<Selector>]
  : HTMLElement;

interface ParentNode {
  querySelector<Selector extends string>(selector: Selector): Selected<Selector>;
  querySelectorAll<Selector extends string>(selector: Selector): NodeListOf<Selected<Selector>>;
}

interface Element {
  closest<Selector extends string>(selector: Selector): Selected<Selector>;
}

interface Document {
  readonly activeElement: HTMLElement;
}

// The DOM's own types allow any target, such as a socket. Clicks, keys and submits always have an element.
interface UIEvent {
  readonly target: HTMLElement;
}

interface SubmitEvent {
  readonly target: HTMLFormElement;
}

// The vendored libraries, as far as we use them.
declare const htmx: {
  config: { morphIgnore: string[] };
  ajax(method: string, url: string, options: { target: Element; swap: string }): Promise<void>;
  on(type: string, listener: (event: CustomEvent) => void): void;
  process(root: Element): void;
  swap(options: { text: string; target: Element; sourceElement: Element; swap: string; selectOOB?: string }): Promise<void>;
  trigger(source: Element, type: string, detail?: object): void;
};
declare function SwaggerUIBundle(options: { domNode: Element; url: string; validatorUrl: null }): void;
