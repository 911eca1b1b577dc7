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


@pytest.mark.parametrize(
    "call",
    [
        lambda fit: fit.save(None),
        lambda fit: fit.margin("nowhere"),
        lambda fit: ia.fit([[1, 2]], "body(1)", method="best"),
        lambda fit: ia.fit([[1, 2]], 7),
        lambda fit: ia.export(fit, "word"),
        lambda fit: ia.draw(fit, "sideways"),
        lambda fit: ia.draw(fit, theme="pink"),
        lambda fit: ia.draw(fit, ax=3),
        lambda fit: ia.draw(fit, highlight="z"),
        lambda fit: ia.draw(fit, positions=[1]),
        lambda fit: ia.draw(fit).save("figure.doc"),
        lambda fit: ia.draw(fit).to_bytes("png", dpi=-1),
        lambda fit: ia.draw(None),
        lambda fit: ia.plot("(1,2)"),
        lambda fit: ia.coarse_grain(fit),
    ],
)
def test_a_bad_argument_is_our_error_and_a_value_error(call):
    with pytest.raises(ia.InteractomeError) as caught:
        call(ia.fit([[1, 2], [3, 4]], "(1,2)"))
    assert isinstance(caught.value, ValueError)
