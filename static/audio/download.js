// Fetches sound from the gateway, and turns each way that this can fail into a sentence.

const NO_ANSWER = "The gateway did not answer.";

/**
 * @param {string} url
 * @returns {Promise<Blob | string>} The file, or why there is none.
 */
export async function fetchSound(url) {
  try {
    const response = await fetch(url);
    return response.ok ? await response.blob() : ((await response.json()).detail ?? NO_ANSWER);
  } catch {
    return NO_ANSWER;
  }
}

/**
 * @param {string} url
 * @param {string} name
 * @returns {Promise<string | undefined>} Why nothing was saved.
 */
export async function saveSound(url, name) {
  const file = await fetchSound(url);
  if (typeof file === "string") return file;
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(file), download: name });
  link.click();
  // The browser has taken the file over long before this.
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
