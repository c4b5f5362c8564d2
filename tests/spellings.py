"""Rarer ways to write a map, each with its plain form, for r = 2.5 and a = 0.3."""

LOGISTIC, HENON = "x' = r*x*(1 - x)", "x' = 1 - a*x^2 + y; y' = r*x"
SPELLINGS = {
    r"x_{n+1}=rx_n-rx^2_n": LOGISTIC,
    r"x_{n+1}=rx_n-rx^{2}_{n}": LOGISTIC,
    "x(n+1)=r x(n)-r x^2(n)": LOGISTIC,
    "x_{1}(k+1)=r x_1(k)-rx_{1}^2(k)": LOGISTIC,
    "xₙ₊₁=rxₙ−rx²ₙ": LOGISTIC,
    r"x_{n+1}=rx_n(1-x_n),\quad n=0,1,2,\dots": LOGISTIC,
    r"x_{n+1}=rx_n(1-x_n), n \in \mathbb{N}": LOGISTIC,
    "xn+1 = rxn(1 − xn)": LOGISTIC,
    "x_(n+1)=r*x_(n)*(1-x_(n))": LOGISTIC,
    r"q_1^{t+1}=rq_1^t(1-q_1^{t})": LOGISTIC,
    r"x_{n+1}-x_n=rx_n(1-x_n)-x_n": LOGISTIC,
    "x(1)=0.1;\nfor n=1:100\n  x(n+1)=r*x(n)*(1-x(n));\nend": LOGISTIC,
    r"{\displaystyle {\begin{cases}x_{n+1}=1-ax_{n}^{2}+y_{n}\\y_{n+1}=rx_{n}.\end{cases}}}": HENON,
    r"x'=1-ax^2+y \quad\text{and}\quad y'=rx": HENON,
    r"(x,y)\mapsto(1-ax^2+y, rx)": HENON,
    r"\begin{pmatrix}x\\y\end{pmatrix}\mapsto\begin{pmatrix}1-ax^2+y\\ rx\end{pmatrix}": HENON,
    "{x[1 + n] == 1 - 3*^-1 x[n]^2 + y[n],\n y[1+n] == r x[n]}": HENON,
    "xn+1 = 1 − axn^2 + yn,\nyn+1 = rxn": HENON,
    "x[1+n]==1-a x[n]^2+r x[-1+n]": "x' = 1 - a*x^2 + r*y; y' = x",
    r"x_{n+1}=x_n{\rm e}^{-ax_n}": "x' = x*exp(-a*x)",
    r"x'=\frac12x+\frac1{x}": "x' = x/2 + 1/x",
    r"x'=\sqrt[3]{x-1}": "x' = -(1 - x)^(1/3)",
    "x'=asinh(x)": "x' = log(x + sqrt(x^2 + 1))",
    "x'=sech(x)+cot(x)": "x' = 2/(exp(x) + exp(-x)) + 1/tan(x)",
}
