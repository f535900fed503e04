"""Write the made-up files that the manual's guides use: ``python examples/make_examples.py``."""

from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(__file__).parent


def reviews(random: np.random.Generator) -> pd.DataFrame:
    """300 ordinary users, and two rings whose members each skip one of their ring's items."""
    popularity = 1 / np.arange(3, 203)
    items = random.choice(200, 1200, p=popularity / popularity.sum())
    pairs = list(zip(random.integers(300, size=1200), items, strict=True))
    for users, targets in (range(300, 309), range(150, 160)), (range(310, 316), range(180, 187)):
        pairs += [(u, t) for i, u in enumerate(users) for j, t in enumerate(targets) if i != j]
    user_ids = random.permutation(316)
    rows = sorted({(f"u{user_ids[user]:03}", f"p{item:03}") for user, item in pairs})
    frame = pd.DataFrame(rows, columns=["user", "item"])
    return frame.assign(stars=random.integers(1, 6, len(frame)))


def proteins(random: np.random.Generator) -> pd.DataFrame:
    """Measurements of 60 proteins in 12 samples. Some of each have far more gaps than others."""
    chance = 0.6 * np.outer(random.random(60) + 0.2, random.random(12) ** 2 + 0.05)
    values = np.where(random.random((60, 12)) < chance, np.nan, random.normal(20, 2, (60, 12)))
    index = pd.Index([f"P{i:02}" for i in range(1, 61)], name="protein")
    return pd.DataFrame(values.round(1), index, [f"s{j}" for j in range(1, 13)])


SITES = """\
Tree survey, spring;;;;;;
;;;;;;
code;site;oak;elm;ash;yew;notes
S1;North bank;4;2;-9;1;flooded in March
S2;Old quarry;3;0;5;-9;steep and hard to reach
S3;Mill lane;7;1;2;-9;counted twice
S4;Church wood;2;6;3;4;partly felled last year
S5;Long meadow;-9;-9;1;2;no access to the east
"""

if __name__ == "__main__":
    generator = np.random.default_rng(0)
    reviews(generator).to_csv(FOLDER / "reviews.csv", index=False, lineterminator="\n")
    proteins(generator).to_csv(FOLDER / "proteins.csv", lineterminator="\n")
    (FOLDER / "sites.csv").write_text(SITES, encoding="utf-8", newline="\n")
