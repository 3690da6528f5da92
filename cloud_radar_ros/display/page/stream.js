// Follows the run's snapshots, and fetches what changes too seldom to be sent with each.

const RETRY_MS = 1000;
const QUIET_MS = 5000; // a pulled cable raises no error

export class Stream {
  #source;
  #timer;
  #detail;
  #pending;

  constructor(onSnapshot, onLoss) {
    Object.assign(this, { onSnapshot, onLoss });
  }

  /** The run sends the details of the network, or of one sensor, only to those who ask. */
  follow(detail) {
    if (detail === this.#detail) return;
    this.#detail = detail;
    this.#connect();
  }

  #connect() {
    this.#source?.close();
    this.#source = new EventSource(`events?detail=${this.#detail}`);
    this.#source.onerror = () => this.#lose();
    this.#source.onmessage = ({ data }) => {
      this.#after(QUIET_MS, () => this.#lose());
      if (!this.#pending) requestAnimationFrame(() => this.#deliver());
      this.#pending = data;
    };
    this.#after(QUIET_MS, () => this.#lose());
  }

  #deliver() {
    const data = this.#pending;
    this.#pending = null;
    if (data) this.onSnapshot(JSON.parse(data));
  }

  #lose() {
    this.#source.close();
    this.#deliver(); // the last one may say that the run has finished
    this.#after(RETRY_MS, () => this.#connect());
    this.onLoss();
  }

  #after(delay, action) {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(action, delay);
  }
}

/** A document of the run. Its `value` is the last that has arrived. */
export class Fetched {
  value = null;
  #wanted = null;

  constructor(onChange) {
    this.onChange = onChange;
  }

  /** Asking for the same address again costs nothing. After a failure, it tries again. */
  async want(address) {
    if (address === this.#wanted) return;
    this.#wanted = address;
    try {
      const value = address && (await (await fetch(address)).json());
      if (address !== this.#wanted) return;
      this.value = value;
    } catch {
      setTimeout(() => address === this.#wanted && (this.#wanted = null), RETRY_MS);
      return;
    }
    this.onChange();
  }
}
