const END_SLACK_PX = 60;

/** Keeps a scrolling box at its end as it fills or shrinks, unless the reader has scrolled back. */
export class EndFollower {
  #following = false;
  #box;

  /** @param {HTMLElement} box */
  constructor(box) {
    this.#box = box;
    box.addEventListener("scroll", () => (this.#following = this.#nearEnd()));
    new ResizeObserver(() => {
      if (this.#following) this.toEnd();
    }).observe(box);
  }

  /** @param {() => void} change adds to the box */
  follow(change) {
    const follow = this.#nearEnd();
    change();
    if (follow) this.toEnd();
  }

  toEnd() {
    this.#following = true;
    this.#box.scrollTop = this.#box.scrollHeight;
  }

  toStart() {
    this.#following = false;
    this.#box.scrollTop = 0;
  }

  #nearEnd() {
    return this.#box.scrollHeight - this.#box.scrollTop - this.#box.clientHeight < END_SLACK_PX;
  }
}
