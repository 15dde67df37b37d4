// The upload form: refuses too much before sending it, and shows how far the sending is.
"use strict";

document.getElementById("upload").addEventListener("submit", (event) => {
  event.preventDefault();
  const form = event.target;
  const sending = document.getElementById("sending");
  const problem = document.getElementById("upload-error");
  const show = (busy, message = "") => {
    form.querySelector("button").disabled = busy;
    sending.hidden = !busy;
    problem.hidden = !message;
    problem.textContent = message;
  };

  const files = [...form.elements.sent.files];
  if (files.length > form.dataset.files) {
    return show(false, `One upload is limited to ${form.dataset.files} files. Zip the folder and send that.`);
  }
  if (files.reduce((sum, file) => sum + file.size, 0) > form.dataset.mb * 2 ** 20) {
    return show(false, `One upload is limited to ${form.dataset.mb} MB. Zip the files, or send fewer.`);
  }

  const request = new XMLHttpRequest();
  request.upload.onprogress = ({ loaded, total }) => (sending.querySelector("progress").value = loaded / total);
  request.onerror = () => show(false, "The files could not be sent. Check the connection and try again.");
  request.onload = () => {
    show(false);
    if (request.responseURL !== form.action.split("#")[0]) return location.assign(request.responseURL);
    const said = request.responseXML?.querySelector("main .field-error, main .callout.error:not([hidden])");
    show(false, said?.textContent ?? `The server refused the upload (status ${request.status}).`);
  };
  request.open("POST", form.action);
  request.responseType = "document";
  request.send(new FormData(form));
  show(true);
});
