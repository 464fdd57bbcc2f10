// A form sent before the page's modules have run would reload the page and lose what was typed.
{
  const hold = (event) => {
    event.preventDefault();
    event.stopImmediatePropagation();
    addEventListener("DOMContentLoaded", () => event.target.requestSubmit(event.submitter));
  };
  addEventListener("submit", hold, true);
  addEventListener("DOMContentLoaded", () => removeEventListener("submit", hold, true));
}
