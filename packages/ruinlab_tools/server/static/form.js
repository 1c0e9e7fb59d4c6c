// Comforts only: a form also works without this script.

const form = document.querySelector("form.parameters");
const named = (name) => [...form.elements].filter((control) => control.name === name);
const tell = (kind, name, text) => (document.getElementById(`${kind}-${name}`).textContent = text);

// How a number is understood. The server says, so that there is one reader of numbers.
async function showReading(name, withError) {
  const query = () => new URLSearchParams(named(name).map((box) => [name, box.value])).toString();
  const asked = query();
  const response = await fetch(`${form.dataset.read}?${asked}`).catch(() => null);
  const said = response?.ok && (await response.json())[name];
  if (!said || asked !== query()) return;
  tell("reading", name, said.reading);
  if (said.error && !withError) return; // it may be half typed
  tell("error", name, said.error);
  for (const box of named(name)) box.ariaInvalid = said.error ? "true" : null;
}

// A list always ends in an empty box.
function addBox(name) {
  const boxes = named(name);
  const box = boxes.at(-1).cloneNode();
  box.value = "";
  box.ariaLabel = `${name}, item ${boxes.length + 1}`;
  boxes.at(-1).after(box);
}

// Say that a file is too large before it is sent, while the other fields are still here.
function checkSize(input) {
  const limit = Number(input.dataset.limit);
  const tooLarge = input.files[0]?.size > limit;
  const fault = tooLarge ? `${input.name} is too large: the limit is ${limit / 1e6} MB` : "";
  input.setCustomValidity(fault);
  tell("error", input.name, fault);
}

// The page's entry in the history holds what was typed, so that Back shows the form as it was sent.
function remember(address = location.href) {
  const state = {};
  for (const control of [...form.elements].filter((each) => each.name)) {
    if (control.type === "file") state[control.name] = [control.files[0]?.name ?? lost(control)];
    else if (control.type === "checkbox") state[control.name] = [control.checked];
    else (state[control.name] ??= []).push(control.value);
  }
  // Safari refuses more than a hundred changes in a few seconds.
  try { history.replaceState(state, "", address); } catch {}
}

function lost(input) {
  const [box] = named(`keep:${input.name}`);
  const isLost = box?.checked && box.value.startsWith(form.dataset.lost);
  return isLost ? box.value.slice(form.dataset.lost.length) : "";
}

function restore(state) {
  for (const [name, values] of Object.entries(state)) {
    const [first] = named(name);
    if (!first) continue;
    if (first.type === "checkbox") {
      first.checked = values[0];
    } else if (first.type !== "file") {
      while (first.closest(".boxes") && named(name).length < values.length) addBox(name);
      named(name).forEach((box, at) => (box.value = values[at] ?? ""));
      if (named(name).some(isChanged)) reveal(first);
      if (first.type === "text" && named(name).some(isChanged)) showReading(name, true);
    }
  }
  for (const input of form.querySelectorAll("[type=file]")) {
    const file = state[input.name]?.[0];
    if (file && !input.files.length && file !== lost(input)) markLost(input, file);
  }
}

const isChanged = (control) =>
  control.options ? !control.selectedOptions[0]?.defaultSelected : control.value !== control.defaultValue;

// No script can choose a file. The server refuses this box, so nothing runs on other data unseen.
function markLost(input, file) {
  named(`keep:${input.name}`)[0]?.closest("label").remove();
  const label = Object.assign(document.createElement("label"), { className: "keep" });
  const box = Object.assign(document.createElement("input"), {
    type: "checkbox", name: `keep:${input.name}`, value: form.dataset.lost + file, checked: true,
  });
  label.append(box, ` I still mean to use ${file}`);
  input.after(label);
  tell("error", input.name, `the browser has let go of ${file}; choose the file again`);
}

function reveal(control) {
  const group = control?.closest("details");
  if (group) group.open = true;
}

form.addEventListener("input", ({ target }) => {
  if (target.closest(".boxes") && named(target.name).at(-1).value) addBox(target.name);
  if (target.type === "text") showReading(target.name, false);
  remember();
});
form.addEventListener("change", ({ target }) => {
  if (target.type === "text") showReading(target.name, true);
  if (target.type === "file") checkSize(target);
  remember();
});
// A box would join a pasted column into one number: 100 and 200 into 100 200.
form.addEventListener("paste", (event) => {
  const { target } = event;
  const items = event.clipboardData.getData("text").trim().split(/\s*[\r\n\t]\s*/);
  if (target.type !== "text" || items.length < 2) return;
  event.preventDefault();
  if (!target.closest(".boxes")) {
    return tell("error", target.name, `${target.name} takes one value, but ${items.length} were pasted`);
  }
  const first = named(target.name).indexOf(target);
  while (named(target.name).length <= first + items.length) addBox(target.name);
  items.forEach((item, at) => (named(target.name)[first + at].value = item));
  showReading(target.name, true);
  remember();
});
form.addEventListener("submit", () => remember());

// Browsers send a form on Enter in a text field, but not in a menu or after choosing a file.
form.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && (event.target.matches("select") || event.target.files?.length)) {
    event.preventDefault();
    form.requestSubmit();
  }
});

addEventListener("pageshow", ({ persisted }) => {
  // The browser puts back what it remembers just after this event, and that may be less.
  setTimeout(() => {
    if (history.state && !persisted) restore(history.state);
    // A refused form takes an address, or Back would ask whether to send it again.
    else if (form.dataset.address) remember(form.dataset.address);
    const wanted = location.hash && document.getElementById(location.hash.slice(1));
    if (wanted) {
      reveal(wanted);
      wanted.focus();
    }
  });
});
