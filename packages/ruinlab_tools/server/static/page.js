// Comforts only: every page also works without this script.

async function follow(status) {
  try {
    const response = await fetch(status.dataset.source);
    const now = response.ok ? await response.json() : {};
    if (now.state !== "waiting" && now.state !== "running") return location.reload();
    if (status.textContent !== now.text) status.textContent = now.text;
    document.querySelector("progress").value = now.fraction;
  } catch {
    status.textContent = "The server does not answer. Still trying.";
  }
  setTimeout(follow, 1000, status);
}

const statusLine = document.getElementById("status");
if (statusLine) follow(statusLine);

// Say that a file is too large before it is sent, while the other fields are still here.
for (const input of document.querySelectorAll("input[type=file]")) {
  input.addEventListener("change", () => {
    const limit = Number(input.dataset.limit);
    const fault = input.files[0]?.size > limit
      ? `${input.name} is too large: the limit is ${limit / 1e6} MB` : "";
    input.setCustomValidity(fault);
    document.getElementById(`error-${input.name}`).textContent = fault;
  });
}

// Browsers send a form on Enter in a text field, but not in a menu or after choosing a file.
document.querySelector("form.parameters")?.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && (event.target.matches("select") || event.target.files?.length)) {
    event.preventDefault();
    event.currentTarget.requestSubmit();
  }
});
