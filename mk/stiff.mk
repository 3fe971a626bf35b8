# The worked examples of docs/stiff.md: finite elements with a mass matrix, and a spectral code.

TESTS += test-stiff
.PHONY: test-stiff

KURAMOTO_PROBLEM := $(wildcard examples/c/kuramoto_problem.* examples/c/fft.* examples/c/measure.*)

$(BUILD)/c/finite_elements: examples/c/finite_elements.c $(wildcard examples/c/measure.*) include/phimv.h | lib
	$(C_PROGRAM)

$(BUILD)/c/kuramoto: examples/c/kuramoto.c $(KURAMOTO_PROBLEM) include/phimv.h | lib
	$(C_PROGRAM)

# Each prints a table whose second column is an error. The elements are of order 2, so each error is near 1/16 of the
# last, for under 1.5 times the solves. ETDRK4 is of order 4, and at least 3.
test-stiff: $(BUILD)/c/finite_elements $(BUILD)/c/kuramoto
	$(BUILD)/c/finite_elements > $(BUILD)/c/finite_elements.txt
	awk '{ print } NR > 2 && $$2 > 0 && 12 * $$2 < error && $$3 < 1.5 * solves { right++ } \
		{ error = $$2; solves = $$3 } END { exit !(right == 3 && error < 1e-6) }' $(BUILD)/c/finite_elements.txt
	$(BUILD)/c/kuramoto > $(BUILD)/c/kuramoto.txt
	awk '{ print } NR > 2 && $$2 > 0 && 8 * $$2 < error { right++ } \
		{ error = $$2 } END { exit !(right == 3 && error < 1e-7) }' $(BUILD)/c/kuramoto.txt
