"""A small ANAREDE case, and sections to add to it."""

CASE = """\
TITU
Quatro barras
DOPC IMPR
QLIM L CTAP L
99999
DBAR
(Num)OETGb(   nome   )Gl( V)( A)( Pg)( Qg)( Qn)( Qm)(Bc  )( Pl)( Ql)( Sh)Are(Vf)
   70 L2 ASÃO JOÃO     11030  0.  80.  10.                                 11000
   20 L1 AUSINA        11020-1.5  40.   5. -30.  45.                       11000
  300 L  BCIDADE       2 995-4.2                           90.  30. -10.   11000
    4 L  BVILA         2 987 -5.                           25.   8.        11000
99999
DLIN
(De )d O d(Pa )NcEP ( R% )( X% )(Mvar)(Tap)(Tmn)(Tmx)(Phs)(Bc  )(Cn)(Ce)Ns
   70        20 1      1.5    8.   12.                           200 220
   20       300 1             5.       .975  .95 1.05       -300 150 150 5
  300         4 1       2.    6.    3.                          9999
99999
DGLT
 1   .95  1.05
 2   .92  1.08
99999
DGBT
 A  230.
 B  138.
99999
FIM
"""
LINE = "   70        20 1      1.5    8.   12."
LOAD = " 25.   8. "  # columns 59 to 68
TRANSFORMER = "   20       300 1             5.       .975  .95 1.05       -300 150 150 5"

BANK = """\
DBSH
(NFr) O (NTo) Nc C (Vmn (Vmx Bctrl (Qini) T A (Extr
  300            D 0950 1050     4    15. C
(G  O E (U) UOp (Sht )
10        2   1    15.
20        1   0   -20.
30    D   1   1    99.
FBAN
99999
"""
DC_LINK = """\
DELO
   1    500.  500. ELO                  N L
99999
DCBA
  10   1+RET            500.                                              1
  20    +INV            495.                                              1
99999
DCLI
  10      20 1       10.
99999
DCNV
   1      70   10   30 R 2 1000.   15.  200.  300.
   2       4   20   40 I 2 1000.    0.  200.  300.
99999
DCCV
   1     P  250.               15.    5.   85.
   2   F P  250.               17.   20.   80.
99999
"""


def section(code: str, *lines: str) -> str:
    return "\n".join([code, *lines, "99999\n"])
