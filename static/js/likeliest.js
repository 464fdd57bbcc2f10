// The row's likeliest classes by keyboard: ↓ and ↑ move among them, and Enter answers as on any button.

export function walkLikeliest(workbench) {
  workbench.addEventListener("keydown", (event) => {
    if (!event.target.matches(".likely") || event.ctrlKey || event.altKey || event.metaKey) return;
    const buttons = [...event.target.parentElement.children];
    // Sideways too: the buttons stand in a row, where → must not skip the question.
    const step = { ArrowDown: 1, ArrowRight: 1, ArrowUp: -1, ArrowLeft: -1 }[event.key];
    if (step) buttons.at((buttons.indexOf(event.target) + step) % buttons.length).focus();
    else if (event.key === "Escape") event.target.blur();
    else return;
    event.preventDefault();
  });
}
