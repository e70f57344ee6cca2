package explorer

import "testing"

func TestWhatWouldNotShowIsSpeltOut(t *testing.T) {
	for name, want := range map[string]string{
		"Crédit 梨 ❤️":     "Crédit 梨 ❤️",
		"a\u202eb\u2066c": `a\u202eb\u2066c`,
		"PE\u200bAR":      `PE\u200bAR`,
		"\u3164\u2800":    `\u3164\u2800`,
		"A\ufe0f\n\xff":   `A\ufe0f\n\xff`,
	} {
		if got := visible(name); got != want {
			t.Errorf("%+q: got %s, want %s", name, got, want)
		}
	}
}

func TestNoNoteVanishes(t *testing.T) {
	for raw, want := range map[string]struct {
		text     string
		hasBytes bool
	}{
		"two\r\nlines\u00a0!": {"two\r\nlines\u00a0!", false},
		"می\u200cخواهم":       {"می\u200cخواهم", false},
		"1\u200d0":            {`1\u200d0`, true},
		"\u200b":              {`\u200b`, true},
		" \n":                 {"", true},
		"\x00":                {"", true},
		"\xff":                {"", true},
	} {
		got := noteOf([]byte(raw))
		if got.Text != want.text || (string(got.Bytes) == raw) != want.hasBytes || briefNote([]byte(raw)) == "" {
			t.Errorf("%+q: got %+v", raw, got)
		}
	}
}

func TestLookAlikes(t *testing.T) {
	for _, name := range []string{"U\u0405DC", "\u0420\u0415\u0410", "\uff35SD", "\U0001d414SD", "Good \u0391pple", "\u13a0\u13aa"} {
		if !isLookAlike(name) {
			t.Errorf("%+q passes", name)
		}
	}
	for _, name := range []string{"USDC", "Crédit", "ОАО Рубль", "Рубль с Pay", "Δραχμή", "梨Coin", "CO₂ per m²", "µg", "Pear™", ""} {
		if isLookAlike(name) {
			t.Errorf("%s is taken for a look-alike", name)
		}
	}
}
