"""Tell malignant breast tumours from benign ones, on the Wisconsin diagnostic data (Wolberg, Street, Mangasarian)."""

import time
from pathlib import Path

import matplotlib.pyplot as plt
from sklearn.datasets import load_breast_cancer
from sklearn.decomposition import PCA
from sklearn.model_selection import train_test_split
from sklearn.preprocessing import StandardScaler

from svmlit import SVC

data = load_breast_cancer()
labels = data.target_names[data.target]
X_train, X_test, y_train, y_test = train_test_split(data.data, labels, stratify=labels, random_state=0)
scaler = StandardScaler().fit(X_train)
X_train, X_test = scaler.transform(X_train), scaler.transform(X_test)

print(f"Training on {len(X_train)} tumours with {X_train.shape[1]} features. The first fit ever also compiles.")
seconds = []
for _ in range(2):
    start = time.perf_counter()
    model = SVC(C=10, gamma=0.01).fit(X_train, y_train)
    seconds.append(time.perf_counter() - start)

print(f"accuracy         {model.score(X_test, y_test):.1%} on {len(X_test)} held-out tumours")
print(f"support vectors  {len(model.support_)}")
print(f"dual objective   {model.dual_objective_[0]:.4f}")
print(f"KKT violation    {model.kkt_violation_[0]:.1e} (tol = {model.tol:g})")
print(f"time             {seconds[1] * 1000:.1f} ms (first fit: {seconds[0]:.2f} s)")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
plane, decisions = PCA(2).fit_transform(X_train), model.decision_function(X_test)
for label, colour, marker in zip(model.classes_, ("#E69F00", "#0072B2"), "so", strict=True):
    left.scatter(*plane[y_train == label].T, s=12, color=colour, marker=marker, label=label)
    right.hist(
        decisions[y_test == label],
        bins=30,
        range=(min(decisions), max(decisions)),
        color=colour,
        alpha=0.7,
        label=label,
    )
left.scatter(*plane[model.support_].T, s=50, facecolors="none", edgecolors="black", label="support vector")
left.set(title="Training tumours", xlabel="first principal component", ylabel="second principal component")
right.axvline(0, color="black", label="boundary")
right.set(title="Held-out tumours", xlabel="decision value f(x)", ylabel="tumours")
left.legend()
right.legend()

path = Path("build/demo.png")
path.parent.mkdir(exist_ok=True)
figure.savefig(path, dpi=120)
print(f"plot             {path}")
