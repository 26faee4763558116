"""Lower bounds on the directed problem, and the arcs that they rule out.

The duals relax what connects the arcs to the source. What remains is that each group takes one
entering arc, so for any multipliers the bound is the sum of each group's least reduced cost. An
arc's *excess* is its reduced cost above that least one.

This function has a corner wherever two arcs tie, and ascent jams there. So `cuts` and `flow` smooth
the minimum by entropy (Nesterov): at the temperature t, each group takes its arcs in proportion to
exp(-excess / t). That is the fractional solution x, and a multiplier's gradient is the amount by
which x violates its constraint.

A round prices all arcs exactly, improves the multipliers on the *core*, the arcs of little excess,
and lowers t. The mean excess of x is about what t = 0 would still add to the bound. Once that and
the rate of gain are small beside the gap, the dual has *tailed off*. It is then heated for another
pass, or branching begins.
"""
