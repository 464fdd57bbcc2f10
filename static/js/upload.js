// Uploading by drag and drop or the pickers of files and folders.

import { byId, fieldOf } from "./elements.js";
import { FROM_PAGE, Outage, Refusal, failure } from "./http.js";
import { addNotice, clearNotice } from "./notice.js";
import { datasetsAmong, dropped, picked } from "./upload_groups.js";

const NAMED = 5; // how many of the files that are left out are reported by name

/**
 * `take(send, title, alone)` is called for one dataset's files at a time. `send(options)` uploads them.
 * With `apart`, a few tables are sent one by one even if their names are alike.
 */
export function listenForFiles(zone, { take, apart = false, onRefused = addNotice, onStart = () => {} }) {
  async function uploadAll(files) {
    clearNotice();
    onStart();
    const { groups, leftOut } = datasetsAmong(files, apart);
    if (!groups.length) return addNotice(leftOut.length ? noDataIn(leftOut) : "There are no files in that. Choose a file, or a folder of pictures.");
    const names = leftOut.slice(0, NAMED).map(({ name }) => name);
    const told = names.length ? { left_out: { count: leftOut.length, names } } : {};
    for (const group of groups) {
      try {
        await take((options) => upload(group, { ...options, ...told }, zone.dataset), titleOf(group), groups.length === 1);
      } catch (error) {
        onRefused(`${titleOf(group)} ${group.length > 1 ? "were" : "was"} not uploaded. ${error.message}`);
      }
    }
  }

  zone.addEventListener("change", (event) => {
    const picker = fieldOf(event);
    if (!picker.files) return;
    uploadAll(picked(picker.files));
    picker.value = "";
  });

  // The whole page accepts a drop, or dropping just beside the zone would make the browser open the file.
  document.addEventListener("dragover", (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    zone.classList.toggle("dragging", !document.querySelector(":modal"));
  });
  document.addEventListener("dragleave", () => zone.classList.remove("dragging"));
  document.addEventListener("drop", (event) => {
    event.preventDefault();
    zone.classList.remove("dragging");
    if (!event.dataTransfer.types.includes("Files") || document.querySelector(":modal") || zone.hidden) return;
    dropped(event.dataTransfer).then(uploadAll, () => addNotice("That folder could not be read. Upload it as a zip."));
  });
}

/** Resolves to the dataset, or to null if the user cancels. Unlike fetch, XMLHttpRequest reports an upload's progress. */
async function upload(files, options, { url, maxBytes }) {
  if (files.reduce((bytes, { file }) => bytes + file.size, 0) > Number(maxBytes)) {
    throw new Refusal(`It is larger than the limit of ${Number(maxBytes).toLocaleString()} bytes.`);
  }
  const transfer = new XMLHttpRequest();
  const line = showProgress(titleOf(files), transfer);
  const form = new FormData();
  form.append("options", JSON.stringify(options));
  for (const { file, name } of files) form.append("file", file, name);
  addEventListener("beforeunload", askFirst);
  try {
    return await new Promise((resolve, reject) => {
      transfer.onload = () =>
        transfer.status < 300 ? resolve(JSON.parse(transfer.responseText)) : reject(failure(transfer.status, transfer.responseText));
      transfer.onerror = () => reject(new Outage());
      transfer.onabort = () => resolve(null);
      transfer.open("POST", url);
      transfer.setRequestHeader(FROM_PAGE, "1");
      transfer.send(form);
    });
  } finally {
    line.remove();
    if (!document.querySelector("#uploads .upload")) removeEventListener("beforeunload", askFirst);
  }
}

function askFirst(event) {
  event.preventDefault();
}

function noDataIn(files) {
  return `Nothing was uploaded: by their names, LAND reads none of ${titleOf(files)}. If one of them holds data, upload it alone.`;
}

function titleOf(files) {
  const [{ name }, ...others] = files;
  return others.length ? `${name} and ${others.length.toLocaleString()} more` : name;
}

function showProgress(title, transfer) {
  const line = document.importNode(document.querySelector("template#upload-row").content, true).firstElementChild;
  line.querySelector(".typed").textContent = `Uploading ${title}`;
  line.querySelector("button").addEventListener("click", () => transfer.abort());
  transfer.upload.addEventListener("progress", ({ loaded, total }) => {
    const share = total ? loaded / total : 0;
    line.querySelector("progress").value = share;
    line.querySelector("[data-share]").textContent = `${Math.floor(100 * share)}%`;
  });
  transfer.upload.addEventListener("load", () => {
    line.querySelector(".typed").textContent = `Reading ${title}`;
    line.querySelector("progress").removeAttribute("value");
    line.querySelector("[data-share]").textContent = "";
  });
  byId("uploads").append(line);
  return line;
}
