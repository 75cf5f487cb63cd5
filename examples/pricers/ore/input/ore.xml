<ORE>
  <Setup>
    <Parameter name="asofDate">$today</Parameter>
    <Parameter name="inputPath">$input</Parameter>
    <Parameter name="outputPath">$work</Parameter>
    <Parameter name="logFile">log.txt</Parameter>
    <Parameter name="logMask">7</Parameter>
    <Parameter name="marketDataFile">market.txt</Parameter>
    <Parameter name="fixingDataFile">fixings.txt</Parameter>
    <Parameter name="implyTodaysFixings">N</Parameter>
    <Parameter name="curveConfigFile">curves.xml</Parameter>
    <Parameter name="conventionsFile">conventions.xml</Parameter>
    <Parameter name="marketConfigFile">today.xml</Parameter>
    <Parameter name="pricingEnginesFile">engines.xml</Parameter>
    <Parameter name="portfolioFile">portfolio.xml</Parameter>
    <Parameter name="observationModel">None</Parameter>
    <Parameter name="baseCurrency">EUR</Parameter>
  </Setup>
  <Markets>
    <Parameter name="pricing">default</Parameter>
  </Markets>
  <Analytics>
    <Analytic type="stress">
      <Parameter name="active">Y</Parameter>
      <Parameter name="scenarioFile">$work/scenarios.csv</Parameter>
      <Parameter name="marketConfigFile">simulation.xml</Parameter>
      <Parameter name="pricingEnginesFile">engines.xml</Parameter>
      <Parameter name="scenarioOutputFile">stress.csv</Parameter>
      <Parameter name="outputThreshold">0.01</Parameter>
      <Parameter name="precision">4</Parameter>
    </Analytic>
  </Analytics>
</ORE>
