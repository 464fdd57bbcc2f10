// Until the page's modules have run, a sent form would reload the page, and a button would do nothing.
{
  let held;
  const holdForm = (event) => hold(event, () => event.target.requestSubmit(event.submitter));
  const holdClick = (event) => {
    const button = event.target.closest("button[type=button]");
    if (button) hold(event, () => button.click());
  };
  const hold = (event, repeat) => {
    event.preventDefault();
    event.stopImmediatePropagation();
    held = repeat; // only the last: whoever sees nothing happen clicks again
  };
  addEventListener("submit", holdForm, true);
  addEventListener("click", holdClick, true);
  addEventListener("DOMContentLoaded", () => {
    removeEventListener("submit", holdForm, true);
    removeEventListener("click", holdClick, true);
    held?.();
  });
}
