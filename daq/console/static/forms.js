// Forms marked data-post go to the JSON API, and a refusal is shown at its field.

function isChanged(control) {
  if (control.options) return !control.selectedOptions[0].defaultSelected;
  return control.value !== control.defaultValue;
}

function bodyOf(form, button) {
  const body = button?.name ? { [button.name]: button.value } : {};
  for (const control of form.querySelectorAll("input, select, textarea")) {
    if (!("setting" in control.dataset)) {
      body[control.name] = "json" in control.dataset ? JSON.parse(control.value) : control.value;
    } else if (control.validity.badInput) {
      body.settings = { ...body.settings, [control.name]: "an unfinished date" };
    } else if (isChanged(control)) {
      body.settings = { ...body.settings, [control.name]: control.value };
    }
  }
  return body;
}

// The field itself, the list that holds it, or the first field of the table that is meant.
function controlAt(form, place) {
  const controls = [...form.querySelectorAll(".field [name]")];
  const holds = ({ name }) => place === name || place.startsWith(`${name}[`) || place.startsWith(`${name}.`);
  const inside = controls.filter(({ name }) => name.startsWith(`${place}.`));
  return controls.find(holds) ?? inside.find(isChanged) ?? inside[0];
}

function showProblem(form, { message, field }) {
  const control = field && controlAt(form, field);
  const general = form.querySelector(".error[role=alert]");
  if (!control) {
    general.textContent = field && form.id === "start" ? `${field}: ${message}` : message;
    return;
  }
  const text = field === control.name ? message : `${field}: ${message}`;
  control.closest(".field").querySelector(".error").textContent = text;
  control.setAttribute("aria-invalid", "true");
  control.closest("details")?.setAttribute("open", "");
  control.focus({ preventScroll: true });
  control.scrollIntoView({ block: "center" });
  general.textContent = "Not started: see the marked field.";
}

async function post(form, body) {
  try {
    const response = await fetch(form.dataset.post, {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify(body),
    });
    const reply = response.status === 204 ? {} : await response.json();
    if (response.ok) return reply;
    showProblem(form, reply);
  } catch {
    showProblem(form, { message: "The console gave no answer, so this may not have been done." });
  }
  return null;
}

export function sendForms(refresh) {
  document.addEventListener("submit", async (event) => {
    const form = event.target;
    const button = event.submitter ?? form.querySelector("button");
    if (!form.dataset.post) return;
    event.preventDefault();
    if (form.ariaBusy || (button.dataset.confirm && !confirm(button.dataset.confirm))) return;
    form.querySelectorAll(".error").forEach((error) => (error.textContent = ""));
    form.querySelectorAll("[aria-invalid]").forEach((each) => each.removeAttribute("aria-invalid"));
    const label = button.textContent;
    form.ariaBusy = "true";
    button.textContent = button.dataset.busy ?? label;
    const reply = await post(form, bodyOf(form, button));
    if (reply?.run) location.assign(`/runs/${encodeURIComponent(reply.run)}`);
    if (reply && "once" in form.dataset) {
      button.disabled = true;
    } else if (!reply?.run) {
      form.ariaBusy = null;
      button.textContent = label;
    }
    setTimeout(refresh, 200);
  });
  // The Back button may bring a form back just as it was left: busy.
  addEventListener("pageshow", (event) => event.persisted && location.reload());
}
