<TodaysMarket>
  <DiscountingCurves id="default">
    <DiscountingCurve currency="EUR">Yield/EUR/EUR</DiscountingCurve>
  </DiscountingCurves>
  <IndexForwardingCurves id="default">
    <Index name="EUR-EURIBOR-6M">Yield/EUR/EUR</Index>
  </IndexForwardingCurves>
  <EquityCurves id="default">
    <EquityCurve name="SHARE">Equity/EUR/SHARE</EquityCurve>
  </EquityCurves>
  <EquityVolatilities id="default">
    <EquityVolatility name="SHARE">EquityVolatility/EUR/SHARE</EquityVolatility>
  </EquityVolatilities>
</TodaysMarket>
