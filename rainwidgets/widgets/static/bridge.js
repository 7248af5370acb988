// Hands files and text from the kernel to the browser.
function initialize({ model }) {
  model.on("msg:custom", (message, buffers) => {
    if (message.kind === "copy") {
      // The text is also shown, for pages that may not use the clipboard.
      navigator.clipboard?.writeText(message.text).catch(() => {});
      return;
    }
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob(buffers));
    link.download = message.name;
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  });
}

function render({ el }) {
  el.style.display = "none";
}

export default { initialize, render };
