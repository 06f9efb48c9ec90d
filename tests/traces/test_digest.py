from lspca.traces.digest import ladder


def test_the_gain_moves_in_round_steps():
    assert [ladder(50, step) for step in range(-3, 4)] == [15, 20, 30, 50, 70, 100, 150]
    assert (ladder(71), ladder(100), ladder(0.0031)) == (100, 100, 0.005)
