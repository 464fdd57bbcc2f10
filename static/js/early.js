// Holds back a click or a submit that comes before the page's modules have run, and repeats it afterwards.
// Otherwise the form would reload the page, and the button would do nothing.
{
  let held;
  const holdForm = (event) => hold(event, () => event.target.requestSubmit(event.submitter));
  const holdClick = (event) => {
    const button = event.target.closest("button");
    if (button && !(button.form && button.type === "submit")) hold(event, () => button.click());
  };
  const hold = (event, repeat) => {
    event.preventDefault();
    event.stopImmediatePropagation();
    held = repeat; // only the last one counts, because people click again when nothing happens
  };
  addEventListener("submit", holdForm, true);
  addEventListener("click", holdClick, true);
  addEventListener("DOMContentLoaded", () => {
    removeEventListener("submit", holdForm, true);
    removeEventListener("click", holdClick, true);
    held?.();
  });
}
