# The literature that methods paragraphs cite, keyed by the words that cite it.
Clopper and Pearson 1934: The use of confidence or fiducial limits illustrated in the case of the binomial.
  Biometrika 26, 404–413.
Hairer, Nørsett and Wanner 1993: 'Solving Ordinary Differential Equations I: Nonstiff Problems, 2nd
  edition. Springer.'
Herman and Usher 2017: 'SALib: an open-source Python library for sensitivity analysis. Journal of Open
  Source Software 2(9), 97.'
Jansen 1999: Analysis of variance designs for model output. Computer Physics Communications 117, 35–43.
Khorashadi Zadeh et al. 2017: Comparison of variance-based and moment-independent global sensitivity
  analysis approaches by application to the SWAT model. Environmental Modelling & Software 91, 210–222.
Lamboni et al. 2011: Multivariate sensitivity analysis to measure global contribution of input factors
  in dynamic models. Reliability Engineering & System Safety 96, 450–459.
Mickens 1994: Nonstandard Finite Difference Models of Differential Equations. World Scientific.
Saltelli 2002: Making best use of model evaluations to compute sensitivity indices. Computer Physics
  Communications 145, 280–297.
Saltelli et al. 2010: 'Variance based sensitivity analysis of model output: design and estimator for
  the total sensitivity index. Computer Physics Communications 181, 259–270.'
Sobol' 2001: Global sensitivity indices for nonlinear mathematical models and their Monte Carlo estimates.
  Mathematics and Computers in Simulation 55, 271–280.
Spear and Hornberger 1980: 'Eutrophication in Peel Inlet II: identification of critical uncertainties
  via generalized sensitivity analysis. Water Research 14, 43–49.'
Steinebach 2023: Construction of Rosenbrock–Wanner method Rodas5P and numerical benchmarks within the
  Julia Differential Equations package. BIT Numerical Mathematics 63, 27.
Kuznetsov 2004: Elements of Applied Bifurcation Theory, 3rd edition. Springer.
