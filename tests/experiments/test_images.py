import numpy as np
import pytest
import pywt

from fastpursuit.experiments import load_photograph, psnr, recover_by_columns, recover_whole_image


def test_psnr_by_hand():
    black = np.zeros((2, 2), np.uint8)
    assert psnr(black, black + 255) == 0
    assert psnr(black, np.full((2, 2), 0.1), peak=1) == pytest.approx(20)
    assert psnr(black, black) == np.inf
    with pytest.raises(ValueError, match="shape"):
        psnr(black, black[0])


@pytest.mark.parametrize("recover", [recover_by_columns, recover_whole_image])
def test_an_image_of_few_haar_wavelets_is_recovered_exactly(recover):
    image = np.kron([[200.0, 10.0], [50.0, 90.0]], np.ones((32, 16)))
    recovered = recover(image, 0.5, wavelet="haar")
    np.testing.assert_allclose(recovered.image, image, atol=1e-5)
    assert recovered.relative_error < 1e-7


def test_a_photograph_comes_close_to_its_best_sparse_approximation():
    image = load_photograph()[::8, ::8]
    coefficients = pywt.ravel_coeffs(pywt.wavedec2(image, "haar", "periodization"))[0]
    dropped = np.sort(coefficients**2)[: -(image.size // 2 // 6)]
    ceiling = 10 * np.log10(255**2 * image.size / dropped.sum())
    whole = recover_whole_image(image, 0.5, wavelet="haar")
    assert ceiling - 3 < whole.psnr < ceiling
    assert recover_by_columns(image, 0.5, wavelet="haar").psnr < whole.psnr


@pytest.mark.parametrize("recover", [recover_by_columns, recover_whole_image])
@pytest.mark.parametrize(
    ("image", "rate", "message"),
    [
        (np.ones((8, 8, 3)), 0.5, "one channel at a time"),
        (np.full((8, 8), np.nan), 0.5, "NaN"),
        (np.ones((7, 8)), 0.5, "even"),
        (np.ones((8, 8)), 40, "sampling_rate must .* 40"),
    ],
)
def test_bad_arguments_are_named(recover, image, rate, message):
    with pytest.raises(ValueError, match=message):
        recover(image, rate)
