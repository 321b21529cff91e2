"""From a formula in NumPy to an integer program, in passes that each read alone.

| Pass          | From                            | To                                         |
| ------------- | ------------------------------- | ------------------------------------------ |
| `tracing`     | a model and a contract          | a `Graph` of the NumPy calls that they make |
| `simplifying` | that graph                      | one of the few operations that gates can do |
| `surveys`     | a user's functions in it        | knots at their narrow peaks and windows    |
| `ranges`      | the graph                       | bounds on each node, for several chances   |
| `pruning`     | the graph, and those bounds     | the graph without terms too small to count |
| `tails`       | the bounds, and a share of ε    | how far out the registers must reach       |
| `precisions`  | the graph, and the noise's bits | how finely each node is rounded            |
| `lowering`    | all of those                    | a `Program` on integer registers           |
| `scheduling`  | the program                     | the order of its nodes, and their erasing  |

Take a barrier's test, 100 · exp(σz₁ + μ) · exp(σz₂ + μ) >= 120. Tracing records each call.
Simplifying finds that it asks whether z₁ + z₂ is above a level, so no exponential is left. Lowering
then writes one adder and one comparator. No pass knows the price.
"""
