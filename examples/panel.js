// The inspector's panel as a user works it, in either of its forms.

export class Panel {
  /** `root` is the panel's own page, or the frame of its overlay. */
  constructor(root) {
    this.root = root;
    this.detail = root.locator(".detail, .whole");
  }

  tab(title) {
    return this.root.getByRole("tab", { name: title });
  }

  row(...texts) {
    return texts.reduce((rows, hasText) => rows.filter({ hasText }), this.root.locator(".row")).first();
  }

  /** Opens the first row of a tab that has all these texts. */
  async choose(title, ...texts) {
    await this.tab(title).click();
    await this.row(...texts).click();
  }

  async openRecord(id) {
    await this.tab("Records").click();
    await this.root.getByRole("searchbox").fill(id);
    await this.root.locator(".row .name").getByText(id, { exact: true }).first().click();
    await this.heading(id).waitFor();
  }

  heading(name) {
    return this.detail.getByRole("heading", { name, exact: true });
  }

  field(key) {
    return this.detail.locator("tr").filter({ has: this.root.locator("th").getByText(key, { exact: true }) });
  }

  async edit(key, json) {
    await this.field(key).getByRole("button", { name: "Edit" }).click();
    await this.field(key).getByRole("textbox").pressSequentially(json);
    await this.field(key).getByRole("textbox").press("Enter");
  }

  part(name) {
    return this.detail.getByRole("region", { name });
  }

  async setNetwork(name) {
    await this.root.getByRole("radio", { name }).click();
    await this.root.getByRole("radio", { name, checked: true }).waitFor();
  }
}

/** The address that a native app prints. Its other lines are passed on. */
export function printedAddress({ lines }) {
  return new Promise((resolve, reject) => {
    lines.on("line", (line) => (line.includes("inspector is at") ? resolve(line.match(/http:\S+/)[0]) : console.error(line)));
    lines.on("close", () => reject(new Error("the app printed no address")));
  });
}

/** Waits until an element has this text, or a match of this pattern. */
export const shows = (locator, hasText) => locator.filter({ hasText }).first().waitFor();
