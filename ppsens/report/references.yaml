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
Borgonovo 2007: A new uncertainty importance measure. Reliability Engineering & System Safety 92,
  771–784.
Campolongo et al. 2007: An effective screening design for sensitivity analysis of large models.
  Environmental Modelling & Software 22, 1509–1518.
Marino et al. 2008: A methodology for performing global uncertainty and sensitivity analysis in
  systems biology. Journal of Theoretical Biology 254, 178–196.
Morris 1991: Factorial sampling plans for preliminary computational experiments. Technometrics 33,
  161–174.
Owen 2014: Sobol' indices and Shapley value. SIAM/ASA Journal on Uncertainty Quantification 2,
  245–251.
Pianosi and Wagener 2018: Distribution-based sensitivity analysis from a generic input-output
  sample. Environmental Modelling & Software 108, 197–207.
Plischke et al. 2013: Global sensitivity measures from given data. European Journal of Operational
  Research 226, 536–550.
Saltelli et al. 1999: A quantitative model-independent method for global sensitivity analysis of
  model output. Technometrics 41, 39–56.
Song et al. 2016: 'Shapley effects for global sensitivity analysis: theory and computation. SIAM/ASA
  Journal on Uncertainty Quantification 4, 1060–1083.'
Bryant and Lempert 2010: 'Thinking inside the box: a participatory, computer-assisted approach to
  scenario discovery. Technological Forecasting and Social Change 77, 34–49.'
Del Moral et al. 2006: Sequential Monte Carlo samplers. Journal of the Royal Statistical Society B
  68, 411–436.
Vehtari et al. 2021: 'Rank-normalization, folding, and localization: an improved R-hat for assessing
  convergence of MCMC. Bayesian Analysis 16, 667–718.'
Benettin, Galgani and Strelcyn 1976: Kolmogorov entropy and numerical experiments. Physical Review A
  14, 2338–2345.
Au and Beck 2001: Estimation of small failure probabilities in high dimensions by subset simulation.
  Probabilistic Engineering Mechanics 16, 263–277.
Gamboa et al. 2022: 'Global sensitivity analysis: a novel generation of mighty estimators based on rank
  statistics. Bernoulli 28, 2345–2374.'
Hesterberg 1995: Weighted average importance sampling and defensive mixture distributions. Technometrics
  37, 185–194.
