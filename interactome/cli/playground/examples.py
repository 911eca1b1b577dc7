"""What the page's two menus offer."""

from typing import NamedTuple


class ShippedTable(NamedTuple):
    title: str
    credit: str


class Example(NamedTuple):
    title: str
    spec: str
    table: str = ""
    group: str = "Many-body models"


# A request may name one of these keys or a table that it sent, never a file.
TABLES = {
    "ucb_admissions": ShippedTable("Berkeley admissions", "Bickel, Hammel and O'Connell (1975)"),
    "hair_eye_color": ShippedTable("Hair and eye colour", "Snee (1974), split by sex by Friendly (1992)"),
    "titanic": ShippedTable("Titanic", "Dawson (1995)"),
}

_HIDDEN, _FITS = "Hidden modes", "Fits to a table"
EXAMPLES = (
    Example("Ring", "modes 1..5=10; cyc(1..D)"),
    Example("Train", "modes 1..4=10; chain(1..D)"),
    Example("Tree", "modes 1..9=4; tree(3)"),
    Example("Grid", "modes x1..x9=2; grid(3)"),
    Example("Star", "modes 1..6=3; star(1)"),
    Example("Mean field", "modes 1..3=10; body(1)"),
    Example("Boltzmann machine", "modes x1..x4=2; body(2)"),
    Example("Colour images", "modes w=40, h=40, c=3, i=10; (w,h,i) (c,i)"),
    Example("Non-hierarchical", "modes d=28, h=24, m=12, l=4\n(d,h,m) (d,l) (h,l) - (d,m)"),
    Example("CP", "modes 1..4=10; cp(3)", group=_HIDDEN),
    Example("Tucker", "modes 1..3=10; tucker(2,3,4)", group=_HIDDEN),
    Example("Tensor train", "modes 1..5=10; tt(3)", group=_HIDDEN),
    Example(
        "Hidden Markov model",
        "modes x1..x4=5; hidden z1..z4=3; chain(z1..z4) zip(z1..z4: x1..x4)",
        group=_HIDDEN,
    ),
    Example("A formula", "T[i,j,k] = A[p,i,q] B[q,j,r] C[r,k,p]", group=_HIDDEN),
    Example("Berkeley admissions", "(Admit,Dept) (Gender,Dept)", "ucb_admissions", _FITS),
    Example("Hair and eye colour", "(Hair,Eye) (Sex)", "hair_eye_color", _FITS),
    Example("Titanic", "(Class,Sex,Age) star(Survived)", "titanic", _FITS),
    Example("Latent classes", "cp(2)", "hair_eye_color", _FITS),
)
