// What the colours mean.

const FEW_GROUPS = 10; // of more, only those on the map are listed

export function showLegend(root, { points, colours, palette, byConfidence }) {
  const sampled = points.count < points.total && root.matches(".whole");
  const share = sampled ? `${points.count.toLocaleString("en")} points stand for ${points.total.toLocaleString("en")} rows.` : "";
  root.querySelector("[data-note]").textContent = colours.note || share;
  root.querySelector("[data-ramp]").hidden = !byConfidence;
  const list = root.querySelector(".map-legend ul");
  if (!list) return;
  const drawn = new Set(colours.codes);
  const groups = colours.groups
    .map(([name], index) => [name, palette[index]])
    .filter((_group, index, all) => all.length <= FEW_GROUPS || drawn.has(index + 1));
  list.hidden = byConfidence || !groups.length;
  list.replaceChildren(
    ...groups.map(([name, colour]) => {
      const [item, swatch, text] = ["li", "i", "bdi"].map((tag) => document.createElement(tag));
      swatch.className = "swatch";
      swatch.style.background = colour;
      text.textContent = name;
      item.append(swatch, text);
      return item;
    }),
  );
}
