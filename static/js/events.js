// The events by which the panels of a page keep up with one another. All of them are dispatched on the body.
//
//   question-shown      A question has arrived. `detail.row` is its row, or null if there is none.
//   row-chosen          The user picked `detail.row` on the map, in a scene or in a list, to be asked about it.
//   answers-changed     Answers were saved, so the labels may differ. `detail.others` says that other people gave them.
//   answered-elsewhere  A dialogue changed answers, so the page behind it must be drawn again.
//   scheme-changed      The classes or the guidelines have changed.
//   all-rows-in         The dataset was prepared from a sample, and now has all its rows.

/**
 * @param {"question-shown" | "row-chosen" | "answers-changed" | "answered-elsewhere" | "scheme-changed" | "all-rows-in"} type
 * @param {{ row?: number | null, others?: boolean }} [detail]
 */
export function announce(type, detail) {
  document.body.dispatchEvent(new CustomEvent(type, { detail }));
}
