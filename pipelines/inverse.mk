# Section 4.2.2: a known source, sensors on u, and one or a few on k.
inverse.fields = gen-gp $(draw) --map '$(MIXED)' | pde-mc
inverse.sensors = $(mask) --field k --sensors 1 | $(mask) --field u --sensors 13 --keep 7
inverse.fit = --pde elliptic --domain -1:1 --source 1
inverse.reference_grid = 241
inverse.exact = $(MIXED_EXACT)

mixed-problem.fields = $(inverse.fields)
mixed-problem.sensors = $(mask) --field k --sensors 5 --keep 3 | \
  $(mask) --field u --sensors 9 --keep 5
mixed-problem.fit = $(inverse.fit)
mixed-problem.reference_grid = 241
mixed-problem.exact = $(MIXED_EXACT)

$(eval $(call figure,fig-inverse,inverse mixed-problem,rows=' \
  inverse k \"Inverse problem: conductivity\" inverse u \"Inverse problem: solution\" \
  mixed-problem k \"Mixed problem: conductivity\" mixed-problem u \"Mixed problem: solution\"'))
