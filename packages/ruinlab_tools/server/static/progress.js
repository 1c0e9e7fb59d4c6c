// Follows a run. Without this script the page loads itself again every few seconds.

const statusLine = document.getElementById("status");
const answerBox = document.getElementById("answer");
const opened = Date.now();
let shown;

async function follow() {
  let now = {};
  try {
    const response = await fetch(statusLine.dataset.source);
    // A proxy answers for a server that is down. Whatever the server refuses, its page explains.
    if (response.status >= 500) throw new Error(response.statusText);
    if (response.ok) now = await response.json();
    if (now.error || !["waiting", "running"].includes(now.state)) return location.reload();
    if (statusLine.textContent !== now.text) statusLine.textContent = now.text;
    if (shown !== now.answer_html) answerBox.innerHTML = shown = now.answer_html;
    document.querySelector("progress").value = now.fraction;
  } catch {
    statusLine.textContent = "The server does not answer. Still trying.";
  }
  // Most answers come within moments.
  const eager = now.answer?.length === 0 && Date.now() - opened < 3000;
  setTimeout(follow, eager ? 150 : 1000);
}

follow();
