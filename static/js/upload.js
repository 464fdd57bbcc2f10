// Uploading by drag and drop or the file picker. Each file becomes a dataset.

import { Outage, Refusal, failure } from "./http.js";
import { addNotice, clearNotice } from "./notice.js";
import { chosenOptions } from "./options.js";

export function listenForFiles(zone, optionsForm, onUploaded) {
  async function uploadAll(files) {
    clearNotice();
    for (const file of files) {
      try {
        if (await upload(file, chosenOptions(optionsForm), zone.dataset)) await onUploaded();
      } catch (error) {
        addNotice(`${file.name} was not uploaded. ${error.message}`);
      }
    }
  }

  const picker = zone.querySelector("input");
  picker.addEventListener("change", () => {
    uploadAll([...picker.files]);
    picker.value = "";
  });

  // The whole page takes a drop: a near miss would otherwise make the browser open the file.
  document.addEventListener("dragover", (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    zone.classList.add("dragging");
  });
  document.addEventListener("dragleave", () => zone.classList.remove("dragging"));
  document.addEventListener("drop", (event) => {
    event.preventDefault();
    zone.classList.remove("dragging");
    const hasFolder = [...event.dataTransfer.items].some((item) => item.webkitGetAsEntry()?.isDirectory);
    if (hasFolder) addNotice("A folder cannot be uploaded. Drop the files in it.");
    else uploadAll([...event.dataTransfer.files]);
  });
}

/** Resolves to false if the user cancels. Unlike fetch, XMLHttpRequest reports an upload's progress. */
async function upload(file, options, { url, maxBytes }) {
  if (file.size > Number(maxBytes)) {
    throw new Refusal(`It is larger than the limit of ${Number(maxBytes).toLocaleString()} bytes.`);
  }
  const transfer = new XMLHttpRequest();
  const line = showProgress(file, transfer);
  const form = new FormData();
  form.append("options", JSON.stringify(options));
  form.append("file", file);
  addEventListener("beforeunload", askFirst);
  try {
    return await new Promise((resolve, reject) => {
      transfer.onload = () =>
        transfer.status < 300 ? resolve(true) : reject(failure(transfer.status, transfer.responseText));
      transfer.onerror = () => reject(new Outage());
      transfer.onabort = () => resolve(false);
      transfer.open("POST", url);
      transfer.send(form);
    });
  } finally {
    line.remove();
    if (!document.querySelector(".upload")) removeEventListener("beforeunload", askFirst);
  }
}

function askFirst(event) {
  event.preventDefault();
}

function showProgress(file, transfer) {
  const line = document.getElementById("upload-row").content.firstElementChild.cloneNode(true);
  line.querySelector(".typed").textContent = `Uploading ${file.name}`;
  line.querySelector("button").addEventListener("click", () => transfer.abort());
  transfer.upload.addEventListener("progress", ({ loaded, total }) => {
    const share = total ? loaded / total : 0;
    line.querySelector("progress").value = share;
    line.querySelector("[data-share]").textContent = `${Math.floor(100 * share)}%`;
  });
  document.getElementById("uploads").append(line);
  return line;
}
