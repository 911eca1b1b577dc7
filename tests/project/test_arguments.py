import io

import pytest

import interactome as ia


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.save(io.BytesIO()), "name of a file, not BytesIO"),
        (lambda fit: ia.draw(fit).save(None), "name of a file, not NoneType"),
        (lambda fit: ia.load(fit), "name of a file, not Fit"),
        (lambda fit: ia.export(fit, ["r"]), "Choose basis, graphml"),
        (lambda fit: ia.plot(fit, title=1973), "the title cannot be 1973"),
        (lambda fit: ia.tensor_network(ia.tensor_network(fit)), "use coarse_grain"),
    ],
)
def test_an_argument_of_the_wrong_kind_gets_our_own_error(call, message):
    with pytest.raises(ia.InteractomeError, match=message):
        call(ia.fit([[1, 2], [3, 4]], "(1,2)"))
