"""A user states a structure by clicking, and reads the law as a textbook has it."""


def test_from_a_card_to_a_moving_ring(tab):
    tab.open("symmetry?system=ring&structure=&methods=auto")
    tab.click("Identical parts in a ring")
    tab.wait_for("110 → 22")
    tab.page.reload()
    tab.wait_for("✓ Identical parts in a ring")
    tab.go("Discover")
    tab.wait_for("3 constants in place of")
    card = tab.main.locator('[data-slot="card-auto"]')
    assert card.locator(".equation:visible").count() == 2
    card.get_by_text("All equations").click()
    assert card.locator(".equation:visible").count() == 12
    tab.go("Forecast")
    assert tab.main.locator('[data-slot="mechanism"] svg path').count() >= 4
