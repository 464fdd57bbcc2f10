// Telling someone that their change replaced an answer which their page did not show.

/** `seen` maps a row to the class ID that was on screen, or to null if it was shown as set aside. */
export function unseen(reply, seen) {
  return (reply?.replaced ?? []).filter(({ row, class_id: classId }) => seen[row] !== classId);
}

/** Empty if there is nothing to tell. */
export function describeReplaced(replaced) {
  if (!replaced.length) return "";
  const [{ row, label, annotator }, more] = [replaced[0], replaced.length - 1];
  const what = label === null ? "set aside" : `answered “${label}”`;
  const others = more ? `, and ${more.toLocaleString("en")} more had changed too` : "";
  return `Row ${row} had already been ${what} ${annotator ? `by ${annotator}` : "elsewhere"}${others}. You have replaced that; Undo restores it.`;
}
